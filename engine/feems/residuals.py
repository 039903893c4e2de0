"""What the surface fails to explain: long-range migrants, and mislabelled samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..arrays import Indices, Matrix, Vector
from ..inference.wishart import contrast_precision

FALSE_DISCOVERY = 0.05
_LEAST_CORRELATION = 0.05  # with a million loci, any trace would otherwise be a discovery


@dataclass(frozen=True)
class Residuals:
    """Indices are among the sampled demes.

    pairs: (found, 2) more alike than predicted, the clearest first, with their z and q values.
    error_ratio: (sampled,) each deme's error when predicted from the rest, over what is
        typical for its size and remoteness. That comes from constant migration: a surface can
        wall a stray deme off, so its own expectation would hide it.
    """

    pairs: Indices
    correlation: Vector
    z: Vector
    q: Vector
    error_ratio: Vector


def find_residuals(model: Matrix, uniform: Matrix, sample: Matrix, degrees: float) -> Residuals:
    """Predict each deme from the others. Two demes whose errors go together share ancestry that
    the surface does not carry between them.

    model, uniform: the covariances under the surface, and under constant migration.
    """
    precision = contrast_precision(model)[0]
    errors, pairs = precision @ sample @ precision, np.triu_indices(len(model), 1)
    observed, expected = (_correlation(matrix)[pairs] for matrix in (errors, precision))
    excess = np.arctanh(observed) - np.arctanh(expected)
    # No surface fits exactly, so the null's spread is that of the bulk of pairs, if that is wider.
    centre = np.median(excess)
    z = (excess - centre) / max(1.4826 * np.median(np.abs(excess - centre)), degrees**-0.5)
    order = np.argsort(-z, kind="stable")
    q = ndtr(-z[order]) * len(z) / np.arange(1, len(z) + 1)  # Benjamini and Hochberg
    q = np.minimum.accumulate(q[::-1])[::-1]
    # Neighbours' errors are opposed by construction; a weaker opposition is only a rough surface.
    found = (q <= FALSE_DISCOVERY) & (observed[order] >= _LEAST_CORRELATION)
    chosen = order[found]
    own = errors.diagonal() / precision.diagonal() ** 2
    ratio = own * contrast_precision(uniform)[0].diagonal()
    ratio /= np.median(ratio)
    return Residuals(np.column_stack(pairs)[chosen], observed[chosen], z[chosen], q[found], ratio)


def _correlation(covariance: Matrix) -> Matrix:
    spread = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    return np.clip(covariance / np.outer(spread, spread), -0.999999, 0.999999)
