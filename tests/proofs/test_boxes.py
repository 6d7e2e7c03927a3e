"""Points along curves, where routes have many edges. SciPy judges on the matrix of distances."""

from collections import Counter

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spanner_lib.core.search.places.mesh import new_mesh
from spanner_lib.core.thinning.linking import link_greedily
from spanner_lib.core.tolerance import TOLERANCE
from spanner_lib.engines.run import Run
from spanner_lib.problem.sites import Sites
from spanner_lib.proofs import boxes
from spanner_lib.proofs.boxes import unserved
from spanner_lib.proofs.hierarchy import with_shortcuts
from spanner_lib.solver.unlisted import points as linking
from spanner_lib.solver.unlisted.points import PointDemands, both_directions
from tests.solving import spec_of


def turn(t):
    return np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)


CURVES = {  # coordinates for each t from 0 to 1, and whether they are on the globe
    "circle": (turn, False),
    "arc": (lambda t: turn(0.8 * t), False),
    "line": (lambda t: (1e6 + 3 * t, 4.1 * t), False),
    "wave": (lambda t: (t, 0.05 * np.sin(20 * t)), False),
    "band": (lambda t: np.multiply(turn(t), 1 + np.sin(1e6 * t) * 6 / len(t)), False),
    "parallel": (lambda t: (360 * t, 50 + 0 * t), True),
    "great circle": (lambda t: (360 * t, np.degrees(np.arctan(turn(t)[1]))), True),
}


def sites_of(curve, n, random):
    place, globe = CURVES[curve]
    return Sites.of(*place(random.choice([np.arange(n) / n, random.random(n)])), globe=globe)


def linked(sites, stretch):
    return both_directions(
        PointDemands(Run(), sites, spec_of(stretch=stretch)).link(np.empty(0, np.int64))
    )


def distances(sites):
    points, radius = sites.space
    chords, sums = (np.linalg.norm(points + sign * points[:, None], axis=2) for sign in (-1, 1))
    return 2 * radius * np.arctan2(chords, sums) if radius else chords


def stretches(sites, ends):
    direct = distances(sites)
    routes = dijkstra(csr_array((direct[ends], ends), shape=direct.shape))
    return routes / (direct + np.eye(len(direct)))


@pytest.fixture
def eager(monkeypatch):
    """Even few points get shortcuts, as soon as one search is long."""
    for module in (linking, boxes):
        monkeypatch.setattr(module, "SHORTCUT_WORK_PER_SITE", 0)


@pytest.mark.parametrize("curve", CURVES)
def test_the_proof_agrees_with_scipy_on_whole_and_damaged_results(curve, eager):
    for seed, stretch in enumerate([1, 1, 1] if curve in ("line", "great circle") else [1.2, 2, 5]):
        random = np.random.default_rng(seed)
        sites = sites_of(curve, 450, random)
        src, dst = linked(sites, stretch)
        assert stretches(sites, (src, dst)).max() <= stretch * (1 + TOLERANCE)

        for lost in (0, 1, 3):  # each in one direction only
            kept = random.permutation(len(src))[lost:]
            ends, everyone = (src[kept], dst[kept]), np.arange(450, dtype=np.uint32)
            true = stretches(sites, ends)
            worst = min(true.max(), 1e5)
            for bound in (worst * (1 - TOLERANCE), worst * (1 + TOLERANCE)):
                found = unserved(Run(), sites, ends, bound, 1, everyone)
                assert (true[found] > bound).all()
                assert bool(len(found[0])) == (true.max() > bound), (seed, lost)


@pytest.mark.parametrize("height", [1e-9, 2e-6, 4e-6, 1e-3])
def test_one_point_beside_a_slanted_line_is_judged_to_the_tolerance(height):
    along, across = np.arange(600) / 10, np.zeros(600)
    across[411] = height
    sites = Sites.of(0.6 * along - 0.8 * across, 0.8 * along + 0.6 * across, globe=False)
    ends = both_directions(linking.links_of(sites.site[:-1], sites.site[1:]))
    bound = 1 + TOLERANCE / 2
    found = unserved(Run(), sites, ends, bound, 1, np.arange(600, dtype=np.uint32))
    assert bool(len(found[0])) == (stretches(sites, ends).max() > bound) == (height > 3e-6)


@pytest.mark.parametrize("curve", CURVES)
def test_each_box_holds_its_points(curve):
    sites = sites_of(curve, 500, np.random.default_rng(0))
    boxes, (points, radius) = sites.boxes, sites.space
    lift = np.array([0, 0, not radius], np.longdouble)  # a plane's sides also span planes with 0
    for box, marks in enumerate(boxes.marks.reshape(-1, 5, 3)):
        origin = marks[4] * (not radius)
        corners = marks[:4] + lift - origin
        inside = points[boxes.first[box] : boxes.end[box]] + lift - origin
        for one, other in zip(*np.triu_indices(4, 1), strict=True):
            normal = np.cross(corners[one], corners[other])
            heights, slack = corners @ normal, 1e-15 * np.linalg.norm(normal)
            for sign in (-1, 1):
                if (sign * heights).min() >= -slack:
                    assert (sign * inside @ normal).min() >= -4 * slack


def test_the_greedy_chooses_the_same_links_with_shortcuts():
    for seed in range(20):
        random = np.random.default_rng(seed)
        space = Sites.of(*random.random((2, 150)), globe=False).space
        ends = both_directions(linking.links_of(*random.integers(150, size=(2, 40 * seed + 1))))
        pairs = linking.ends_of(
            random.permutation(linking.links_of(*random.integers(150, size=(2, 500))))
        )
        plain, fast = (
            link_greedily(space, make(space, *ends, 1000), 0, 3.0, 10**9, *pairs)[0]
            for make in (new_mesh, with_shortcuts)
        )
        assert plain.tolist() == fast.tolist() and 0 < plain.sum() < len(plain)


@pytest.mark.parametrize("curve", CURVES)
def test_long_searches_touch_a_bounded_number_of_points_for_each_point(curve, monkeypatch):
    """Without shortcuts and slanted boxes, each of the n points searches most of the curve."""
    n, work = 6000, Counter()

    def counting(name, kernel):
        def counted(*arguments):
            result = kernel(*arguments)
            work[name] += result[-1]
            return result

        return counted

    for module, name in ((boxes, "find_unserved"), (linking, "link_greedily")):
        monkeypatch.setattr(module, name, counting(name, getattr(module, name)))
    sites = sites_of(curve, n, np.random.default_rng(0))
    src, _ = linked(sites, 1 if curve in ("line", "great circle") else 2)
    assert len(work) == 2 and len(src) < 3 * n
    assert work.total() < n * n / 10
