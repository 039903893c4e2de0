"""From a study to a problem: the grid, the samples on it, and their covariance."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Indices, Points
from ..errors import InputError, count
from ..genetics.covariance import summarise
from ..genetics.moments import Wanted
from ..genetics.source import Distances
from ..genetics.sums import Sums
from ..geo import grid
from ..geo.graph import DemeGraph
from ..geo.habitat import Habitat, Network
from ..geo.placement import place_samples
from ..progress import Progress
from ..study import Samples, Study
from .landscape import EdgeCovariate, edge_covariates
from .problem import Problem
from .settings import FeemsSettings

MIN_SAMPLED_DEMES = 4  # three distances already fit the two constants; a fold needs one spare
_BLOCKS = 50  # to twice as many runs of loci, unless they would pass _BLOCK_CELLS
_BLOCK_CELLS = 20_000_000


@dataclass(frozen=True)
class Prepared:
    """samples: those that are used, each in its `deme`."""

    habitat: Habitat | Network | None
    graph: DemeGraph
    samples: Samples
    deme: Indices
    problem: Problem
    data: dict[str, Any]
    blocks: list[Sums]
    covariates: list[EdgeCovariate]


def prepare(
    study: Study, settings: FeemsSettings, progress: Progress, executor: Executor | None = None
) -> Prepared:
    cohort = study.require_cohort()
    rows, dropped = cohort.located_rows(progress)
    samples = cohort.samples.take(rows)
    progress.update(0.0, "Building the grid")
    habitat, graph = study.habitat, study.graph
    if graph is None:
        habitat = habitat or Habitat.around(study.space, samples.points)
        _check_expected_size(habitat, settings, samples.points)
        graph = grid.generate(habitat, settings, samples.points)
    elif settings.resolution is not None or settings.spacing is not None:
        raise InputError("Both your own demes and a grid size are given. Give only one.")
    elif settings.cut_edges and isinstance(habitat, Habitat):
        graph = graph.subgraph(edges=grid.stays_inside(habitat, *graph.ends))
    placed = place_samples(
        graph, habitat, samples.ids, samples.points, progress, settings.cut_edges
    )
    graph, inside = placed.graph, np.flatnonzero(placed.deme >= 0)
    dropped["outside_habitat"] = [samples.ids[k] for k in np.flatnonzero(placed.deme < 0)]
    samples, rows, deme = samples.take(inside), rows[inside], placed.deme[inside]
    generated_over = habitat if study.graph is None else None
    _check_size(graph.n_demes, len(np.unique(deme)), generated_over)
    _require_demes(graph, samples, deme, generated_over)

    if isinstance(cohort.genetics, Distances) and (settings.bootstrap or settings.variant.exact):
        raise InputError(
            f"{cohort.genetics.name} is a distance matrix. The bootstrap (--bootstrap) and the "
            "exact likelihood (--likelihood) need genotypes."
        )
    covariates, blocks = edge_covariates(study, graph, settings, progress), 0
    if settings.bootstrap or covariates:
        blocks = int(np.clip(_BLOCK_CELLS / len(np.unique(deme)) ** 2, 2, _BLOCKS))
    summary = summarise(
        cohort.genetics,
        cohort.rows[rows],
        deme,
        samples.ids,
        settings,
        progress,
        Wanted(raw=True, blocks=blocks),
        executor,
    )
    dropped["no_calls"] = [samples.ids[k] for k in np.flatnonzero(~summary.used)]
    samples, deme = samples.take(np.flatnonzero(summary.used)), deme[summary.used]
    _require_demes(graph, samples, deme, generated_over)
    if not summary.covariance.trace() > 1e-20:
        raise InputError(
            f"{cohort.genetics.name}: all demes have the same allele frequencies, so there is "
            "nothing to map. Check that it is the right file."
        )
    problem = Problem(
        graph.n_demes,
        graph.edges,
        graph.conductance,
        summary.groups,
        summary.sizes,
        summary.covariance,
        summary.raw_covariance,
        summary.degrees,
        settings.solver,
        settings.variant,
    )
    data = {"n_samples": len(samples), **summary.record, "samples_dropped": dropped}
    return Prepared(habitat, graph, samples, deme, problem, data, summary.blocks, covariates)


def _check_expected_size(
    habitat: Habitat | Network, settings: FeemsSettings, points: Points
) -> None:
    """Refuse a grid past the limit here, where the advice can allow for the samples."""
    demes = grid.expected_demes(habitat, grid.chosen_spacing(habitat, settings, points))
    grid.check_size(habitat, demes, _most_demes(len(np.unique(points, axis=0))))


def _most_demes(sampled: int) -> float:
    if sampled > limits.MAX_SAMPLED_DEMES:
        return 0.95 * limits.MAX_SAMPLED_DEMES
    return 0.95 * min(limits.MAX_DEMES, limits.MAX_DEMES_TIMES_SAMPLED / sampled)


def _check_size(demes: int, sampled: int, habitat: Habitat | Network | None) -> None:
    if sampled > limits.MAX_SAMPLED_DEMES:
        limit = f"{limits.MAX_SAMPLED_DEMES:,} sampled demes"
    elif demes * sampled > limits.MAX_DEMES_TIMES_SAMPLED:
        limit = f"{limits.MAX_DEMES_TIMES_SAMPLED:,} for demes times sampled demes"
    else:
        return
    remedy = "a coarser graph" if habitat is None else grid.advice(habitat, _most_demes(sampled))
    raise InputError(
        f"A graph of {demes:,} demes, {sampled:,} of them sampled, is past the limit of "
        f"{limit}. Use {remedy}."
    )


def _require_demes(
    graph: DemeGraph, samples: Samples, deme: Indices, habitat: Habitat | Network | None
) -> None:
    sampled = len(np.unique(deme))
    if sampled >= MIN_SAMPLED_DEMES:
        return
    sites = len(np.unique(samples.points, axis=0))
    if sites < MIN_SAMPLED_DEMES:
        remedy = f"They come from only {count(sites, 'place')}: more sampling sites are needed."
    elif habitat is None:
        remedy = "Use a finer graph."
    else:
        finer = grid.advice(habitat, max(1000, 20 * graph.n_demes))
        remedy = f"Choose a finer grid, such as {finer}, or a habitat closer round the samples."
    raise InputError(
        f"Too few demes: the samples of {samples.name} fall in {count(sampled, 'deme')}, and a "
        f"migration surface needs at least {MIN_SAMPLED_DEMES}. {remedy}"
    )
