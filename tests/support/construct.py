"""conStruct as the model note writes it, and layered data with a known truth."""

import numpy as np
from scipy.spatial.distance import squareform


def covariance(at, distances, sampling_variance, spatial):
    """Equations 4 and 5, term by term."""
    distances, (n, layers), w = squareform(distances), at.ancestry.shape, at.ancestry

    def f(k, i, j):
        decayed = at.sill[k] * np.exp(-((at.decay[k] * distances[i, j]) ** at.shape[k]))
        return decayed * spatial + at.shared[k]

    result = np.zeros((n, n))
    for i, j in np.ndindex(n, n):
        result[i, j] = sum(w[i, k] * w[j, k] * f(k, i, j) for k in range(layers))
        if i == j:
            result[i, i] += (1 - result[i, i]) * (at.nugget[i] + sampling_variance[i])
    return result


def layered(rng, n, layers, loci, per_site):
    """Genotypes, their locations, and each site's ancestry. Each layer is a band of the map."""
    points = rng.random((n, 2))
    ancestry = np.exp(-((25 * (points[:, :1] - (np.arange(layers) + 0.5) / layers)) ** 2) / 8)
    ancestry /= ancestry.sum(axis=1, keepdims=True)
    kernel = 0.06 * np.exp(-2 * np.linalg.norm(points[:, None] - points, axis=2)) + 0.06
    drift = sum(
        w[:, None] * (np.linalg.cholesky(kernel) @ rng.normal(size=(n, loci))) for w in ancestry.T
    )
    mu = rng.uniform(0.3, 0.7, loci)
    frequency = np.clip(mu + np.sqrt(mu * (1 - mu)) * drift, 0, 1)
    return (
        rng.binomial(2, np.repeat(frequency, per_site, 0)),
        np.repeat(points, per_site, 0),
        ancestry,
    )
