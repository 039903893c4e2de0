import numpy as np
import pytest

import demescape
from support import construct, simulate
from support.data import shared


def choice(files, layers, **options):
    settings = demescape.ConstructSettings(layers=layers, best_fit=True)
    return demescape.run(demescape.read_study(**files, **options), settings).fit["cv"]


@pytest.mark.parametrize("seed", range(2, 6))
def test_isolation_by_distance_is_one_layer(tmp_path, seed):
    graph, rate = simulate.triangular(7, 6), (0.1, 0.5)[seed % 2]
    demes = np.sort(np.random.default_rng(seed).permutation(42)[:30])
    genotypes, deme = simulate.coalescent(graph, np.full(graph.n_edges, rate), demes, 4, 4000, seed)
    cv = choice(
        simulate.write_study(tmp_path, genotypes, graph.points[deme]),
        "1-4",
        crs="plane",
        group_by="location",
    )
    print(cv["spatial"])
    assert cv["recommended_spatial"] == 1 < cv["recommended_non_spatial"]


@pytest.mark.parametrize("seed", range(1, 5))
def test_three_layers_are_three(tmp_path, seed):
    files = simulate.write_study(
        tmp_path, *construct.layered(np.random.default_rng(seed), 40, 3, 3000, 4)[:2]
    )
    assert choice(files, "1-5", crs="plane", group_by="location")["recommended"] == 3


def test_the_wolves_for_one_to_seven_layers():
    folder = shared("wolves")
    cv = choice({"samples": folder / "samples.csv", "genotypes": folder / "wolves.bed"}, "1-7")
    assert all(np.greater(cv["spatial"], cv["non_spatial"]))
