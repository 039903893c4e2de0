"""Everything that one FEEMS run found, before it becomes layers, figures and words."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Indices, Vector
from ..genetics.sums import squared_distances
from ..results.styles import Scale, fold_change_scale
from .cross_validation import Curve
from .path import SurfaceFit
from .preparation import Prepared
from .problem import ConstantFit
from .settings import FeemsSettings


@dataclass(frozen=True)
class Outcome:
    prepared: Prepared
    settings: FeemsSettings
    constant: ConstantFit
    curve: Curve | None
    smoothness: float
    surface: SurfaceFit

    @cached_property
    def log10_relative(self) -> Vector:
        logs = np.log10(self.surface.weights)
        return logs - logs.mean()

    @cached_property
    def scale(self) -> Scale:
        return fold_change_scale(self.log10_relative)

    @cached_property
    def samples_per_deme(self) -> Indices:
        return np.bincount(self.prepared.deme, minlength=self.prepared.graph.n_demes)

    @cached_property
    def distances(self) -> tuple[Vector, Vector]:
        """Fitted and observed, for each pair of sampled demes."""
        pairs = np.triu_indices(len(self.surface.distances), 1)
        observed = squared_distances(self.prepared.problem.covariance)
        return self.surface.distances[pairs], observed[pairs]

    @cached_property
    def r_squared(self) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.corrcoef(*self.distances)[0, 1] ** 2))
