import numpy as np
import pytest
from shapely.geometry import box
from shapely.ops import unary_union

from demescape import GridSettings, InputError, Progress
from demescape.engine.geo import grid
from demescape.engine.geo.graph import DemeGraph
from demescape.engine.geo.habitat import Habitat, Network
from demescape.engine.geo.placement import place_samples
from demescape.engine.geo.space import Plane, Sphere


def placed(habitat, points, spacing=1.0, **options):
    progress, points = Progress(), np.array(points, float)
    graph = grid.generate(habitat, GridSettings(spacing=spacing))
    ids = [f"s{k}" for k in range(len(points))]
    return place_samples(graph, habitat, ids, points, progress, **options), progress.warnings


def test_nearest_is_measured_on_the_sphere():
    graph = DemeGraph.plain(
        Sphere(), np.array([[3.0, 80], [0, 79], [-179, 0]]), [[0, 1], [1, 2]], 500
    )
    found = place_samples(graph, None, ["a", "b"], np.array([[0.0, 80], [179, 0]]), Progress())
    assert found.deme.tolist() == [0, 2]


def test_sampled_islands_are_joined_by_their_shortest_links_and_empty_ones_dropped():
    islands = unary_union([box(0, 0, 5, 5), box(8, 0, 12, 5), box(20, 0, 24, 5), box(0, 9, 4, 13)])
    found, warnings = placed(Habitat(Plane(), islands, "h"), [[1, 1], [10, 2], [22, 2]])
    graph = found.graph
    assert graph.pieces().max() == 0
    assert graph.points[:, 1].max() <= 5
    assert sorted(graph.lengths()[graph.is_link]) == pytest.approx([3, 8])
    assert (
        Plane().distance(graph.points[found.deme], np.array([[1, 1], [10, 2], [22, 2]])).max() < 0.6
    )
    assert "Dropped 1 piece" in warnings[0]
    assert "joined by 2 links" in warnings[1]


def test_samples_outside_are_moved_if_near_and_left_out_if_far():
    habitat = Habitat(Plane(), box(0, 0, 10, 10), "h")
    found, warnings = placed(habitat, [[1, 1], [5, 5], [10.5, 5], [30, 5]])
    assert (found.deme >= 0).tolist() == [True, True, True, False]
    assert (
        'Left out 1 sample far outside the habitat (h), by up to 20 map units: "s3"' in warnings[0]
    )
    assert '"s2"' in warnings[1]
    with pytest.raises(InputError, match=r"2 of 3 samples lie far outside.*right CRS"):
        placed(habitat, [[1, 1], [40, 5], [30, 5]])


def test_by_sight_a_sample_stays_on_its_own_side_of_a_spit():
    sea = Habitat(Plane(), box(0, 0, 10, 10).difference(box(5.1, 1, 5.2, 9)), "h")
    sides = [placed(sea, [[5.25, 5]], by_sight=s)[0] for s in (False, True)]
    assert [p.graph.points[p.deme[0], 0] > 5.2 for p in sides] == [False, True]


def test_demes_follow_a_river_and_its_tributary():
    main = [[0, 0], [10, 0], [10, 0.8], [0, 0.8]]  # a hairpin, closer than the spacing
    tributary = [[5, -6], [5, -0.02]]  # drawn just short
    network = Network.from_lines(
        Plane(), [np.array(line, float) for line in (main, tributary)], "r"
    )
    found, warnings = placed(network, [[1, 0.1], [1, 0.7], [5, -5]], spacing=2)
    graph = found.graph
    assert not warnings
    assert graph.n_edges == graph.n_demes - 1
    assert sorted(np.bincount(graph.edges.ravel()))[-2:] == [2, 3]
    assert graph.points[found.deme[:2], 1].tolist() == pytest.approx([0, 0.8])
    assert (graph.spacing / graph.conductance).sum() == pytest.approx(26.8, rel=0.01)


def test_a_ring_of_canal_becomes_a_cycle():
    ring = np.array([[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]], float)
    graph = grid.generate(Network.from_lines(Plane(), [ring], "r"), GridSettings(spacing=2))
    assert np.bincount(graph.edges.ravel()).tolist() == [2] * 8
