"""Fits along the path from large lambda to small, each starting from the one before.

The objective is not convex, so a fit is defined by how it is reached. Every fit, in a fold or on
all demes, starts at the constant weights and walks the same ladder of lambda values.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Matrix, Vector
from ..genetics.sums import squared_distances
from .objective import CONSTANT_T, Objective, weights_at
from .problem import ConstantFit, Problem

_STEP = 10 ** (8 / 19)  # the paper's 20 values from 100 to 1e-6
_LOCI_AT_100 = 20_000  # about the size of the data sets for which the paper starts at 100


def ladder(degrees: float) -> list[float]:
    """The paper's values of lambda, continued upwards where more loci outweigh the penalty."""
    extra = max(0, math.ceil(math.log(degrees / _LOCI_AT_100, _STEP)))
    return [100.0 * _STEP**-k for k in range(-extra, 20)]


def loose_tolerance(degrees: float) -> float:
    """A gain in the objective too small to matter to a fold or to a step on the way."""
    return min(degrees / 10_000, 2.0 + degrees / 100_000)


@dataclass(frozen=True)
class SurfaceFit:
    """distances: (observed, observed) expected squared distances between the sampled demes."""

    weights: Vector
    objective: float
    converged: bool
    evaluations: int
    distances: Matrix
    back_end: str


def fit_surface(problem: Problem, constant: ConstantFit, smoothness: float) -> SurfaceFit:
    """The penalised edge weights at one lambda, converged tightly."""
    circuit = problem.circuit()
    t, evaluations = np.full(circuit.n_edges, CONSTANT_T), 0
    tolerance = loose_tolerance(problem.degrees)
    for value in ladder(problem.degrees):
        if value > 1.2 * smoothness:
            step = Objective(circuit, problem, constant, value, rough=True)
            found = step.minimise(t, 20 * tolerance)
            t, evaluations = found.point, evaluations + found.evaluations
    found = Objective(circuit, problem, constant, smoothness).minimise(t, tolerance / 500)
    weights = weights_at(found.point, constant.w0)
    _, rows, order = problem.in_solver_order(circuit)
    back = np.argsort(order)
    model = circuit.potentials(weights, rows)[rows][np.ix_(back, back)]
    return SurfaceFit(
        weights=weights,
        objective=found.value,
        converged=found.converged,
        evaluations=evaluations + found.evaluations,
        distances=squared_distances(model + np.diag(constant.sigma2 / problem.sizes)),
        back_end=circuit.solver.name,
    )
