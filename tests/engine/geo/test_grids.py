import numpy as np
import pytest
from shapely.geometry import Point, box

from demescape import GridSettings, InputError
from demescape.engine.geo import dateline, grid, isea
from demescape.engine.geo.habitat import Habitat
from demescape.engine.geo.lattice import lattice_grid
from demescape.engine.geo.space import LocalMap, Plane, Sphere
from support.data import shared

SPHERE = Sphere()
WORLD = Habitat(SPHERE, box(-180, -90, 180, 90), "world")


def habitat(*rings, space=SPHERE):
    return Habitat.from_polygons(space, [[np.array(ring, float) for ring in rings]], "h")


def square(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north]]


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.mark.parametrize(("resolution", "demes", "edges"), [(5, 307, 841), (6, 1207, 3458)])
def test_the_wolves_grid_is_the_papers(resolution, demes, edges):
    folder = shared("wolves")
    graph = isea.isea_grid(habitat(np.loadtxt(folder / "wolves.outer")), resolution)
    assert (graph.n_demes, graph.n_edges) == (demes, edges)
    reference = table(folder / f"res{resolution}_demes.csv")[:, 1:]
    ours = SPHERE.nearest(graph.points, reference)[1]
    assert abs(graph.points[ours] - reference).max() < 0.002
    pairs = ours[table(folder / f"res{resolution}_edges.csv")[:, :2].astype(int)]
    assert set(map(frozenset, pairs.tolist())) == set(map(frozenset, graph.edges.tolist()))


def test_resolution_4_has_all_of_dggrids_vertices():
    reference = table(shared("isea4t") / "res4_vertices.csv")
    graph = isea.isea_grid(WORLD, 4)
    distance, index = SPHERE.nearest(graph.points, reference)
    assert graph.n_demes == len(set(index)) == 2562
    assert distance.max() < 0.001


@pytest.mark.parametrize("resolution", range(4))
def test_the_globe_has_twelve_pentagons(resolution):
    degrees = np.bincount(isea.isea_grid(WORLD, resolution).edges.ravel())
    assert sorted(degrees) == [5] * 12 + [6] * (10 * 4**resolution - 10)


@pytest.mark.parametrize("centre", [(8.5, 47.4), (180, -17), (11.25, 58.28252559), (0, 90)])
def test_a_20_m_grid_anywhere_has_the_density_of_an_equal_area_grid(centre):
    ring = LocalMap(SPHERE, np.array(centre)).lift(np.array(square(-0.5, -0.5, 0.5, 0.5)))
    graph = grid.generate(habitat(ring), GridSettings(spacing=0.025))
    assert graph.resolution == 18
    assert graph.n_demes == pytest.approx(1 / isea.area_per_deme(18), rel=0.04)
    assert graph.pieces().max() == 0
    assert (
        0.9 < graph.lengths().min() / graph.spacing < graph.lengths().max() / graph.spacing < 1.25
    )


@pytest.mark.parametrize("seed", range(5))
def test_pruning_to_the_habitat_loses_no_vertex(seed):
    rng = np.random.default_rng(seed)
    centre = np.array([rng.uniform(-180, 180), rng.uniform(-80, 80)])
    area = habitat(LocalMap(SPHERE, centre).lift(rng.uniform(-2500, 2500, (7, 2))))
    everywhere = isea.isea_grid(WORLD, 5)
    expected = everywhere.subgraph(area.contains(everywhere.points))
    np.testing.assert_allclose(isea.isea_grid(area, 5).points, expected.points, atol=1e-9)


def test_a_lattice_fills_a_habitat_with_a_hole():
    area = habitat(square(0, 0, 20, 11), square(5, 3, 9, 8), space=Plane())
    graph = lattice_grid(area, 0.5)
    np.testing.assert_allclose(graph.lengths(), 0.5)
    assert all(area.shape.distance(Point(point)) < 1e-6 for point in graph.points)
    assert graph.n_demes == pytest.approx(200 / (0.25 * 3**0.5 / 2), rel=0.05)
    assert graph.n_edges == (abs(Plane().pairwise(graph.points) - 0.5) < 1e-9).sum() / 2


def test_a_self_crossing_outline_keeps_both_lobes():
    bow = habitat([[0, 0], [4, 2], [4, 0], [0, 2]])
    assert bow.contains(np.array([[0.5, 1], [3.5, 1], [2, 1.9]])).tolist() == [True, True, False]


@pytest.mark.parametrize("east", [-170, 190])
def test_an_outline_across_the_antimeridian(east):
    area = habitat(square(170, -10, east, 10), square(178, -2, east - 8, 2))
    points = np.array([[175, 0], [-175, 0], [180, 5], [-180, 5], [0, 0], [179, 0], [-179, 0]])
    assert area.contains(points).tolist() == [True] * 4 + [False] * 3


@pytest.mark.parametrize("sign", [1, -1])
def test_an_outline_round_a_pole(sign):
    area = habitat([[lon, sign * 80] for lon in range(-170, 180, 20)])
    points = np.array([[0, 90], [77, 85], [-170, 83], [180, 81], [0, 75], [0, -85]]) * [1, sign]
    assert area.contains(points).tolist() == [True] * 4 + [False] * 2


def test_the_default_grid_is_finer_for_more_sites():
    area, rng = habitat(square(0, 40, 10, 50)), np.random.default_rng(0)
    few, many = (grid.generate(area, GridSettings(), rng.random((n, 2))) for n in (10, 150))
    assert 75 < few.n_demes < 300 < 600 < many.n_demes < 2400


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"resolution": 3}, r"the grid is empty.*finer grid, such as resolution 1\d"),
        ({"resolution": 20}, r"limit is 300,000. The finest that fits is resolution 15"),
        ({"resolution": 3, "spacing": 1}, "only one"),
    ],
)
def test_an_impossible_grid_gets_a_remedy(settings, message):
    with pytest.raises(InputError, match=message):
        grid.generate(habitat(square(0, 40, 1, 41)), GridSettings(**settings))


def test_cutting_removes_just_the_edges_over_land():
    sea = habitat(square(0, 0, 10, 10), square(5.1, 1, 5.2, 9), space=Plane())
    whole, cut = (grid.generate(sea, GridSettings(spacing=1, cut_edges=c)) for c in (False, True))

    def crossing(graph):
        start, end = graph.ends
        return ((start[:, 0] < 5.15) != (end[:, 0] < 5.15)) & (
            abs(graph.midpoints()[:, 1] - 5) < 3.6
        )

    assert crossing(whole).sum() > 10
    assert not crossing(cut).any()
    assert whole.n_edges - cut.n_edges <= crossing(whole).sum() + 4


@pytest.mark.parametrize("centre", [(180, 20), (40, 89), (10, 50)])
def test_an_outline_without_its_seam_has_the_length_that_was_drawn(centre):
    turn = np.linspace(0, 2 * np.pi, 400)
    circle = 300 * np.column_stack([np.cos(turn), np.sin(turn)])
    ring = LocalMap(Sphere(), np.array(centre, float)).lift(circle)
    habitat = Habitat.from_polygons(Sphere(), [[ring]], "circle")
    sides = [side for cut in habitat.rings for side in dateline.without_seam(cut)]
    length = sum(Sphere().distance(side[:-1], side[1:]).sum() for side in sides)
    assert length == pytest.approx(2 * np.pi * 300, rel=1e-3)
