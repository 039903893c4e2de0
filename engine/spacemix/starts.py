"""Finding the posterior's modes, from starts of several kinds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ..arrays import Points
from ..inference.adaptation import factor_at_mode
from ..inference.lbfgs import Minimum, minimise
from ..inference.wishart import deviance_and_score
from .chart import procrustes
from .model import SOURCE_SPREAD, Model, Parameters
from .target import Target


@dataclass(frozen=True)
class Mode:
    parameters: Parameters
    energy: float
    converged: bool


def find_mode(model: Model, sampled: Points, kind: int, rng: np.random.Generator) -> Mode:
    """sampled: the real locations, NaN where unknown. kind: the start's number."""
    target = Target(model)
    start = _first_guess(model, sampled, kind, rng)
    if model.admixed and kind % 4 != 3:
        start = start._replace(sources=_likely_sources(model, start, rng))
    found = descend(target, target.point(start), 0.01)
    return Mode(target.parameters(found.point), found.value, found.converged)


def polish(model: Model, mode: Mode) -> Mode:
    target = Target(model)
    found = descend(target, target.point(mode.parameters), 1e-5, rounds=3)
    return Mode(target.parameters(found.point), found.value, found.converged)


def descend(target: Target, point: np.ndarray, tolerance: float, rounds: int = 1) -> Minimum:
    """Plain steps, and then steps scaled by the curvature, which differs by orders of magnitude."""
    found = minimise(target, point, tolerance=100 * tolerance, max_step=0.5, max_steps=150)
    for _ in range(rounds):
        factor = factor_at_mode(target, found.point)
        found = minimise(
            target,
            found.point,
            tolerance=tolerance,
            precondition=lambda f=factor: lambda gradient: f @ (gradient @ f),  # type: ignore[misc]
            max_step=1.0,
            max_steps=400,
        )
    return found


def _first_guess(model: Model, sampled: Points, kind: int, rng: np.random.Generator) -> Parameters:
    n, known = model.n, np.isfinite(sampled[:, 0])
    _, axes = linalg.eigh(model.covariance, subset_by_index=(n - 2, n - 1))
    if kind % 2:  # the first two principal components, laid over the prior's map
        places = procrustes(axes, model.centres, known)(axes)
        places *= 0.7 / max(float(places.std(axis=0).sum()), 1e-9)
    else:  # the real map, with unlocated samples beside those that they most resemble
        places = sampled.copy()
        places[~known] = sampled[known][model.covariance[~known][:, known].argmax(axis=1)]
    places = places + rng.normal(0, 0.01 + 0.1 * rng.random() * (kind > 1), (n, 2))
    spare = np.maximum(model.covariance.diagonal() - model.sampling_variance, 0)
    level = max(float(spare.mean()), 0.05 * float(model.sampling_variance.mean()))
    return Parameters(
        2 * level,
        0.7,
        1.0,
        0.2 * (spare + 0.1 * level),
        np.where(model.free[:, None], places, model.centres),
        np.full(n * model.admixed, 0.01),
        rng.normal(0, SOURCE_SPREAD / 3, (n * model.admixed, 2)),
    )


def _likely_sources(model: Model, at: Parameters, rng: np.random.Generator) -> Points:
    """For each sample, the place from which a little admixture would improve the fit most."""
    score = deviance_and_score(model.covariance_at(at), model.covariance)[1]
    np.fill_diagonal(score, 0.0)
    places = at.locations + rng.normal(0, 0.1, at.locations.shape)
    gaps = cdist(at.locations, places)
    change = score @ np.exp(-at.decay * gaps)
    return places[
        np.where(gaps > 0.5 * gaps.max(axis=1, keepdims=True), change, np.inf).argmin(axis=1)
    ]
