"""The sampler of Schwob et al. (2024), Web Appendix A, written plainly, to be timed against.

Each term is drawn in turn given the others. The design matrices are explicit, and sparse, which is
to its advantage.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from scipy import linalg, sparse


def _normal(precision: Any, right: Any, rng: np.random.Generator) -> Any:
    root = linalg.cholesky(precision)
    noise = linalg.solve_triangular(root, rng.standard_normal(len(right)))
    return linalg.cho_solve((root, False), right) + noise


def sample(network: Any, seconds: float, rng: np.random.Generator) -> Any:
    """(draws, coefficients), for a network with times and a site for each node."""
    n, y, lags = len(network.site), network.outcome, network.basis
    first, second = (
        sparse.identity(n, format="csr")[network.site[side]] for side in np.triu_indices(n, 1)
    )
    order = network.order[np.argsort(network.site)]
    k, m = sparse.diags(np.sign((second - first) @ order)) @ (second - first), first + second
    covariates = network.design[np.argsort(network.site)]
    x = np.column_stack([*network.pair_terms, k @ covariates])
    inverses = [linalg.inv(network.correlation(j)) for j in range(len(network.ranges))]
    logdets = np.array([np.linalg.slogdet(inverse)[1] for inverse in inverses])
    centred = covariates - covariates.mean(axis=0)
    onto = np.linalg.pinv(centred)

    def variance(count: int, squares: float) -> float:
        return (0.01 + squares / 2) / rng.gamma(0.01 + count / 2)

    def log_density(gamma: Any, squares: Any) -> float:
        fit = (gamma @ lags).sum() + np.exp(-gamma @ lags) @ squares
        return -fit / 2 + (2 * np.log(gamma) - gamma / 2).sum()

    eta, theta, gamma, step = np.zeros(n), np.zeros(n), np.ones(len(lags)), 0.1
    residual, spatial, node, phi = 1.0, 1.0, 1.0, 0
    draws: list[Any] = []
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        w = np.exp(-gamma @ lags) / residual
        right = x.T @ (w * (y - k @ eta - m @ theta))
        beta = _normal(x.T * w @ x + 1e-6 * np.eye(x.shape[1]), right, rng)
        precision = (k.T @ sparse.diags(w) @ k).toarray() + inverses[phi] / spatial
        eta = _normal(precision, k.T @ (w * (y - x @ beta - m @ theta)), rng)
        eta -= centred @ (onto @ eta)
        precision = (m.T @ sparse.diags(w) @ m).toarray() + np.eye(n) / node
        theta = _normal(precision, m.T @ (w * (y - x @ beta - k @ eta)), rng)
        squares = (y - x @ beta - k @ eta - m @ theta) ** 2
        residual = variance(len(y), residual * w @ squares)
        node, spatial = variance(n, theta @ theta), variance(n, eta @ inverses[phi] @ eta)
        odds = (logdets - np.array([eta @ inverse @ eta for inverse in inverses]) / spatial) / 2
        phi = int(np.argmax(odds + rng.gumbel(size=len(odds))))
        proposal = gamma * np.exp(step * rng.standard_normal(len(gamma)))
        gain = log_density(proposal, squares / residual) - log_density(gamma, squares / residual)
        accepted = np.log(rng.random()) < gain
        gamma = proposal if accepted else gamma
        step *= np.exp((accepted - 0.3) / 10 * (len(draws) < 200))
        draws.append(beta)
    return np.array(draws)
