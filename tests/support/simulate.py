"""Studies with a known truth."""

import csv

import msprime
import numpy as np

from demescape.engine.geo.graph import DemeGraph
from demescape.engine.geo.space import Plane


def triangular(columns, rows):
    """A lattice built without the engine's own generator."""
    points = np.array(
        [[x + y % 2 / 2, y * 3**0.5 / 2] for y in range(rows) for x in range(columns)]
    )
    gaps = np.linalg.norm(points[:, None] - points, axis=2)
    return DemeGraph.plain(Plane(), points, np.argwhere(np.triu(abs(gaps - 1) < 1e-9)), 1.0)


def coalescent(graph, rates, demes, per_deme, loci, seed):
    """(samples, loci) genotypes under a stepping-stone model, and each sample's deme."""
    demography = msprime.Demography.isolated_model([1.0] * graph.n_demes)
    for (a, b), rate in zip(graph.edges, rates):
        demography.migration_matrix[a, b] = demography.migration_matrix[b, a] = rate
    return common_snps(demography, demes, per_deme, loci, seed), np.repeat(demes, per_deme)


def common_snps(demography, demes, per_deme, loci, seed, per_tree=4):
    """A few mutations on each independent tree, on branches that make them common enough."""
    rng, columns = np.random.default_rng(seed), []
    samples = [msprime.SampleSet(per_deme, int(deme)) for deme in demes]
    for sequence in msprime.sim_ancestry(
        samples, demography=demography, num_replicates=loci // per_tree, random_seed=seed + 1
    ):
        tree, n = sequence.first(), sequence.num_samples
        parent, time = tree.parent_array[:-1], sequence.nodes_time
        below = np.array([tree.num_samples(u) for u in range(sequence.num_nodes)])
        length = (time[parent] - time) * (np.minimum(below, n - below) >= 0.05 * n)
        for node in rng.choice(len(length), per_tree, p=length / length.sum()):
            carriers = np.bincount(list(tree.samples(node)), minlength=n)
            columns.append(carriers.reshape(-1, 2).sum(axis=1))
    return np.array(columns).T


def gaussian(graph, weights, demes, per_deme, loci, seed):
    """Genotypes from FEEMS's own model: quick, where the coalescent is not the point."""
    rng = np.random.default_rng(seed)
    laplacian = np.zeros((graph.n_demes,) * 2)
    laplacian[tuple(graph.edges.T)] = -weights
    laplacian += laplacian.T
    laplacian -= np.diag(laplacian.sum(axis=1))
    values, vectors = np.linalg.eigh(laplacian)
    drift = vectors[:, 1:] / np.sqrt(values[1:]) @ rng.normal(size=(graph.n_demes - 1, loci))
    mu = rng.uniform(0.25, 0.75, loci)
    deme = np.repeat(demes, per_deme)
    return rng.binomial(2, np.clip(mu + np.sqrt(mu * (1 - mu)) * drift, 0, 1)[deme]), deme


def write_csv(path, rows, **style):
    with path.open("w", newline="", encoding=style.pop("encoding", "utf-8")) as stream:
        csv.writer(stream, **style).writerows(rows)
    return path


def write_study(folder, genotypes, points, graph=None, axes=("x", "y")):
    """Arguments for read_study. A genotype of -1 is missing."""
    from .writers import as_calls, write_bed

    folder.mkdir(parents=True, exist_ok=True)
    ids = [f"s{k}" for k in range(len(genotypes))]
    rows = [["id", *axes], *([name, *point] for name, point in zip(ids, points.tolist()))]
    files = {
        "samples": write_csv(folder / "samples.csv", rows),
        "genotypes": write_bed(folder, ids, as_calls(genotypes)),
    }
    if graph is not None:
        demes = [["deme", *axes], *([k, *p] for k, p in enumerate(graph.points.tolist()))]
        files["demes"] = write_csv(folder / "demes.csv", demes)
        files["edges"] = write_csv(folder / "edges.csv", [["from_deme", "to_deme"], *graph.edges])
    return files
