"""Everything that a fit needs, small enough to send to a worker."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Matrix, Vector
from .circuit import Circuit


@dataclass(frozen=True)
class Problem:
    """A connected graph and the genetic summary of its sampled demes.

    sampled: (observed,) the demes that hold samples.
    sizes: (observed,) their sample sizes, in diploid individuals.
    covariance: (observed, observed) of standardised allele frequencies.
    raw_covariance: the same without standardising, which is the scale of the held-out error.
    degrees: degrees of freedom; for SNPs, the number of loci.
    """

    n_demes: int
    edges: Indices
    conductance: Vector
    sampled: Indices
    sizes: Vector
    covariance: Matrix
    raw_covariance: Matrix
    degrees: float
    back_end: str = "auto"

    def circuit(self) -> Circuit:
        return Circuit(self.n_demes, self.edges, self.conductance, self.back_end)

    def subset(self, keep: Indices) -> Problem:
        """With only these of the sampled demes, in this order."""
        return dataclasses.replace(
            self,
            sampled=self.sampled[keep],
            sizes=self.sizes[keep],
            covariance=self.covariance[np.ix_(keep, keep)],
            raw_covariance=self.raw_covariance[np.ix_(keep, keep)],
        )

    def in_solver_order(self, circuit: Circuit) -> tuple[Problem, Indices, Indices]:
        """This problem with its sampled demes sorted by row, their rows, and the sorting."""
        rows = circuit.solver.row[self.sampled]
        order = np.argsort(rows)
        return self.subset(order), rows[order], order


@dataclass(frozen=True)
class ConstantFit:
    """Isolation by distance alone: one weight on every edge.

    gain: how much lower its objective is than that of a model with no geography.
    """

    w0: float
    sigma2: float
    objective: float
    gain: float
