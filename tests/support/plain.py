"""The formulas as the papers write them: dense, slow and short."""

import itertools

import numpy as np
from scipy import linalg


def covariance(calls, groups):
    """Of standardised deme frequencies, with gaps filled by the locus mean; and its degrees."""
    total, degrees = 0.0, 0
    for locus in calls.transpose(1, 0, 2):
        alleles = np.unique(locus[locus >= 0])
        called = (locus >= 0).sum(axis=1)
        if len(alleles) < 2:
            continue
        f = (locus[..., None] == alleles).sum(axis=1) / np.maximum(called, 1)[:, None]
        f[called == 0] = f[called > 0].mean(axis=0)
        f = np.array([f[groups == group].mean(axis=0) for group in np.unique(groups)])
        mu = f.mean(axis=0)
        multinomial = np.diag(mu) - np.outer(mu, mu)
        effective = np.trace(multinomial) ** 2 / np.trace(multinomial @ multinomial)
        total += effective * (f - mu) @ (f - mu).T / np.trace(multinomial)
        degrees += effective
    return total / max(degrees, 1), degrees


def deviance(model, sample):
    contrasts = linalg.null_space(np.ones((1, len(model)))).T
    projected = contrasts @ model @ contrasts.T
    trace = np.trace(np.linalg.solve(projected, contrasts @ sample @ contrasts.T))
    return trace + np.linalg.slogdet(projected)[1]


def feems_covariance(problem, weights, sigma2):
    adjacency = np.zeros((problem.n_demes,) * 2)
    adjacency[tuple(problem.edges.T)] = weights * problem.conductance
    adjacency += adjacency.T
    inverse = np.linalg.pinv(np.diag(adjacency.sum(axis=1)) - adjacency, 1e-12, hermitian=True)
    return inverse[np.ix_(problem.sampled, problem.sampled)] + np.diag(sigma2 / problem.sizes)


def edge_differences(edges):
    """The paper's Delta: a row for each two edges that share a deme."""
    rows = []
    for a, b in itertools.combinations(range(len(edges)), 2):
        if set(edges[a]) & set(edges[b]):
            rows.append(np.eye(len(edges))[a] - np.eye(len(edges))[b])
    return np.array(rows)


def feems_objective(problem, weights, w0, sigma2, smoothness):
    """Marcus et al. 2021, eq. 9."""
    model = feems_covariance(problem, weights, sigma2)
    differences = edge_differences(problem.edges) @ np.log(np.exp(weights / w0) - 1)
    penalty = smoothness / 2 * differences @ differences
    return problem.degrees * deviance(model, problem.covariance) + penalty


def finite_differences(function, point, step=1e-5):
    nudges = step * np.eye(len(point))
    return np.array([(function(point + h) - function(point - h)) / (2 * step) for h in nudges])
