"""Running sums over loci, from which the covariance of groups of samples follows.

A two-allele locus enters as (f - mu) / sqrt(mu (1 - mu)), with mu the unweighted mean over groups.
A locus with k alleles has a row for each, all divided by the root of its heterozygosity. It counts
for Satterthwaite's effective degrees of freedom: k - 1 when the alleles are equally common, fewer
when some are rare, and for two alleles exactly as above. Dividing each allele by its own sqrt(mu)
would give the full k - 1, but then the rarest alleles dominate and barriers show less well.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Indices, Mask, Matrix, Vector
from .source import Block


@dataclass(frozen=True)
class Grouping:
    """group: (samples,) from 0. weights: what each counts for. haploid: see Scan.haploid."""

    group: Indices
    weights: Vector
    haploid: Mask


class Moments:
    """pairwise: compare groups only where both are called, instead of filling in the mean."""

    def __init__(self, grouping: Grouping, pairwise: bool, with_raw: bool) -> None:
        self._grouping, self._pairwise = grouping, pairwise
        group, weights = grouping.group, grouping.weights
        n, self.n_groups = len(group), int(group.max()) + 1
        self._shares = weights / np.bincount(group, weights)[group]
        self._mean = sparse.csr_matrix((self._shares, (group, np.arange(n))))
        self._alone = np.array_equal(group, np.arange(n))
        self.degrees = 0.0
        shape = (self.n_groups, self.n_groups)
        self._sums = [np.zeros(shape) for _ in range(1 + with_raw)]
        self._degrees_shared, self._loci_shared = np.zeros(shape), np.zeros(shape)
        # Sampling variance in units of one diploid's, and the loci that it is summed over:
        # for groups when pairwise, and otherwise for samples.
        self._variance = np.zeros(self.n_groups if pairwise else n)
        self._calls = np.zeros(len(self._variance))

    def add(self, block: Block) -> None:
        called = block.totals > 0
        inverse = called / np.maximum(block.totals, ~called)
        frequency = block.counts * block.by_allele(inverse)
        if self._grouping.haploid.any():
            inverse[:, self._grouping.haploid] = called[:, self._grouping.haploid]
        if self._pairwise:
            self._add_pairwise(block, frequency, called, inverse)
        else:
            self._variance += 2 * inverse.sum(axis=0)
            self._calls += called.sum(axis=0, dtype=np.int32)
            self._add_filled(block, frequency, called)

    def _grouped(self, values: Matrix) -> Matrix:
        return values if self._alone else (self._mean @ values.T).T

    def _scales(self, block: Block, mu: Vector) -> tuple[Vector, list[Vector]]:
        """Each locus's degrees, and each row's factor to standardise and from there to raw."""
        if block.locus is None:
            degrees, scale, raw = np.ones(len(mu)), 1 / np.sqrt(mu * (1 - mu)), 1.0
        else:
            # The multinomial's covariance is diag(mu) - mu mu'; these are its trace and that of
            # its square, written so that a nearly fixed locus loses no precision.
            own, rest = mu * (1 - mu), block.by_allele(np.bincount(block.locus, mu**2)) - mu**2
            trace = np.bincount(block.locus, own)
            degrees = trace**2 / np.bincount(block.locus, own**2 + mu**2 * rest)
            scale, raw = block.by_allele(np.sqrt(degrees / trace)), 0.5**0.5
        self.degrees += float(degrees.sum())
        return degrees, [scale, raw / scale]

    def _add_filled(self, block: Block, frequency: Matrix, called: Mask) -> None:
        if not called.all():
            weights = self._grouping.weights
            locus_mean = frequency @ weights / block.by_allele(called @ weights)
            np.copyto(frequency, locus_mean[:, None], where=~block.by_allele(called))
        values = self._grouped(frequency)
        mu = values.mean(axis=1)
        values -= mu[:, None]
        for total, scale in zip(self._sums, self._scales(block, mu)[1]):
            values *= scale[:, None]
            total += values.T @ values

    def _add_pairwise(self, block: Block, frequency: Matrix, called: Mask, inverse: Matrix) -> None:
        share = self._grouped(called.astype(float))
        present = (share > 0).astype(float)
        share += 1 - present
        self._variance += (self._grouped(2 * inverse * self._shares) / share**2).sum(axis=0)
        self._calls += present.sum(axis=0)
        mask, shared = block.by_allele(present), present.T @ present
        self._loci_shared += shared
        values = self._grouped(frequency) / block.by_allele(share)
        mu = values.sum(axis=1) / mask.sum(axis=1)
        values -= mu[:, None] * mask
        degrees, scales = self._scales(block, mu)
        self._degrees_shared += shared if block.locus is None else (present.T * degrees) @ present
        for total, scale in zip(self._sums, scales):
            values *= scale[:, None]
            squares = (values**2).T @ mask
            total += squares + squares.T - 2 * (values.T @ values)

    def sizes(self) -> Vector:
        """Each group's size, as the diploid individuals that would be as precise."""
        variance = self._variance / np.maximum(self._calls, 1)
        return 1 / (variance if self._pairwise else self._mean @ (self._shares * variance))

    def shared(self) -> Matrix | None:
        """The loci that each pair of groups has in common, if that differs among pairs."""
        return self._loci_shared if self._pairwise else None

    def covariances(self, n_loci: int) -> list[Matrix]:
        """The standardised covariance, and the raw one if it was asked for."""
        if not self._pairwise:
            return [total / divisor for total, divisor in zip(self._sums, (self.degrees, n_loci))]
        result = []
        for total, divisor in zip(self._sums, (self._degrees_shared, self._loci_shared)):
            known = divisor > 0.5
            distances = total / np.where(known, divisor, 1.0)
            others = known & ~np.eye(self.n_groups, dtype=bool)
            distances[~known] = distances[others].mean() if others.any() else 0.0
            result.append(centred_covariance(distances))
        return result


def centred(matrix: Matrix) -> Matrix:
    means = matrix.mean(axis=0)
    return matrix - means - means[:, None] + means.mean()


def centred_covariance(squared_distances: Matrix) -> Matrix:
    return -0.5 * centred(squared_distances)


def squared_distances(covariance: Matrix) -> Matrix:
    variances = covariance.diagonal()
    return variances + variances[:, None] - 2 * covariance
