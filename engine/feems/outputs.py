"""The layers, raster and record of a migration surface."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..geo.habitat import Habitat
from ..geo.surface import frame_over, smoother
from ..results import layers, wording
from ..results.model import Raster, Results, by_name
from ..results.styles import Symbol, sized_by_count
from .figures import make_figures
from .outcome import Outcome
from .prose import make_prose

_CELLS_PER_SPACING = 8


def make_results(outcome: Outcome) -> Results:
    prepared, counts = outcome.prepared, outcome.samples_per_deme
    graph, raster = prepared.graph, _raster(outcome)
    width = float(np.clip(30 / np.sqrt(graph.n_edges), 0.15, 0.7)) if raster else 1.0
    casing = None if raster else "#909090"  # white edges need something behind them
    edge = Symbol(None, round(width, 2), casing, expressions=layers.DASH_LINKS)
    return Results(
        crs=graph.space.crs,
        layers=by_name(
            layers.samples_layer(prepared.samples, {"deme": graph.ids[prepared.deme]}),
            layers.demes_layer(
                graph,
                "Sampled demes",
                {"n_samples": counts},
                sized_by_count("n_samples", counts, "sample"),
            ),
            layers.edges_layer(
                graph,
                "Migration",
                {"weight": outcome.surface.weights, "log10_relative": outcome.log10_relative},
                outcome.scale.graduated("log10_relative", edge),
            ),
            layers.habitat_layer(prepared.habitat),
        ),
        rasters=by_name(raster),
        figures=make_figures(outcome, raster),
        prose=make_prose(outcome),
        data=prepared.data,
        fit=_record(outcome),
    )


def _raster(outcome: Outcome) -> Raster | None:
    """The edges' values, averaged over their directions. A river network has no area to fill."""
    graph, habitat = outcome.prepared.graph, outcome.prepared.habitat
    if graph.paths is not None:
        return None
    if not isinstance(habitat, Habitat):
        habitat = Habitat.around(graph.space, graph.points)
    local = ~graph.is_link if not graph.is_link.all() else graph.is_link
    reach = max(1.5 * graph.spacing, float(np.quantile(graph.lengths()[local], 0.95)))
    values_at = smoother(
        graph.space,
        graph.midpoints()[local],
        outcome.log10_relative[local],
        0.35 * graph.spacing,
        reach,
    )
    frame = frame_over(habitat, min(graph.spacing / _CELLS_PER_SPACING, habitat.diameter / 250))
    values = frame.fill(habitat, values_at)
    return Raster("migration", "Migration surface", values, frame, outcome.scale.ramp(0.6))


def _record(outcome: Outcome) -> dict[str, Any]:
    curve = outcome.curve
    return {
        "lambda": outcome.smoothness,
        "w0": outcome.constant.w0,
        "sigma2": outcome.constant.sigma2,
        "objective": outcome.surface.objective,
        "null_objective": outcome.constant.objective,
        "converged": outcome.surface.converged,
        "cv": curve and {"lambda": curve.smoothness, "error": curve.mean.tolist()},
        "cv_folds": curve and len(curve.errors),
        "r_squared": outcome.r_squared,
        **wording.grid_record(outcome.prepared.graph),
        "n_sampled_demes": len(outcome.prepared.problem.sampled),
        "solver": outcome.surface.back_end,
    }
