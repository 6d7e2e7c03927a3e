"""A builder that overlooks a pair fails its audit, whichever of its finders is at fault."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib.core.search.targets import distances_between
from spanner_lib.core.search.vicinity import Vicinity
from spanner_lib.options import Sampling
from spanner_lib.solver.demands.edges import EdgeDemands
from spanner_lib.solver.demands.hop_limit import HopDemands
from spanner_lib.solver.demands.roundtrips import RoundtripDemands, TinyRoundtripDemands
from spanner_lib.solver.demands.trips import TripDemands
from spanner_lib.solver.unlisted.points import PointDemands
from spanner_lib.solver.unlisted.rows import RowDemands
from tests import families, oracle
from tests.solving import checked


def complete(n=100):
    return families.as_table(families.complete(np.random.default_rng(0), n))


def triangles(count=700):
    corners = np.arange(3 * count)
    src = np.append(corners, corners - corners % 3 + (corners + 1) % 3)
    return families.as_table(families.make(3 * count, src, np.roll(src, 3 * count), 1))


def places():
    x, y = np.random.default_rng(0).random((2, 120))
    return pa.table({"x": x, "y": y})


def overlooking(monkeypatch, kind, name, forget, is_last):
    """The finder forgets what it found in the round that ``is_last`` picks, and stops there."""
    finder = getattr(kind, name)

    def careless(self, result, this_round):
        unmet, following = finder(self, result, this_round)
        return (
            (forget(unmet), None) if is_last(this_round, unmet, following) else (unmet, following)
        )

    monkeypatch.setattr(kind, name, careless)


def nothing_of(pairs):
    return pairs.take(slice(0))


def no_rows(reports):
    rows = reports.rows
    return reports._replace(
        rows=rows._replace(src=rows.src[:0], dst=rows.dst[:0], weight=rows.weight[:0])
    )


ONE_WAY, CHOSEN = {"distance": "one-way"}, {"between": list(range(0, 100, 4)), "pairs": 2000}
FINDERS = {
    "roundtrips": (RoundtripDemands, nothing_of, lambda r, *_: r.is_connected, complete, {}),
    "tiny": (TinyRoundtripDemands, nothing_of, lambda *_: True, triangles, {}),
    "edges": (
        EdgeDemands,
        nothing_of,
        lambda r, *_: r.band > 400,
        complete,
        {"pairs": 500, **ONE_WAY},
    ),
    "trips": (TripDemands, nothing_of, lambda r, *_: r.first > 100, complete, CHOSEN),
    "failures": (
        TripDemands,
        nothing_of,
        lambda r, *_: r.failures > 1,
        complete,
        {"survive": "link", **CHOSEN},
    ),
    "hops": (
        HopDemands,
        nothing_of,
        lambda r, *_: r.first > 0 or r.is_proof,
        complete,
        {"max_hops": 2, "stretch": 1.5},
    ),
    "hops after failures": (
        HopDemands,
        nothing_of,
        lambda r, *_: r.stage == "failures",
        complete,
        {"max_hops": 2, "survive": "vertex"},
    ),
    "points": (PointDemands, lambda links: links[:0], lambda *_: True, places, {"stretch": 1.05}),
    "rows": (
        RowDemands,
        no_rows,
        lambda r, *_: r.number > 1,
        complete,
        {"algorithm": "streamed", "pairs": 9900},
    ),
}


@pytest.mark.parametrize("name", FINDERS)
def test_a_finder_that_overlooks_pairs_fails_the_audit(monkeypatch, name):
    kind, forget, is_last, make, options = FINDERS[name]
    options = {"stretch": 1.2, "pairs": 1, **options}
    spanner_lib.build(make(), **options)
    overlooking(monkeypatch, kind, "_unmet_by" if name == "points" else "unmet_by", forget, is_last)
    with pytest.raises(spanner_lib.VerificationError, match="failed its check"):
        spanner_lib.build(make(), **options)


@pytest.mark.parametrize("kind", ["link", "vertex"])
def test_a_fault_in_the_shared_search_after_failures_fails_the_audit(monkeypatch, kind):
    def nothing_fails(graph, failing, firsts, seconds, *_):
        nobody = np.full(len(firsts), -1)
        return distances_between(graph.forward, firsts, seconds), nobody, nobody

    for module in ("solver.sifting", "audit.failures"):
        monkeypatch.setattr(f"spanner_lib.{module}.worst_outages", nothing_fails)
    with pytest.raises(spanner_lib.VerificationError, match="without the"):
        spanner_lib.build(complete(20), stretch=1.2, survive=kind)


def test_a_fault_in_the_shared_horizons_fails_the_audit(monkeypatch):
    def sees_nothing(run, full, *_):
        n = len(full.forward.start)
        return Vicinity(0, np.zeros(n), np.arange(n, dtype=np.uint32))

    for module in ("solver.demands.roundtrips", "audit.roundtrips"):
        monkeypatch.setattr(f"spanner_lib.{module}.proof_vicinity", sees_nothing)
    edges = families.complete(np.random.default_rng(0), 100)
    kept = oracle.kept_in(edges, spanner_lib.build(families.as_table(edges), stretch=3).edges)
    assert checked(edges, kept, Sampling(1, all_pairs=True), stretch=1.2).violations


def test_the_smallest_sample_still_finds_the_one_vertex_that_is_cut_off():
    """One edge in 80,000 is the only way between its ends. No sample would draw it."""
    src, dst = np.triu_indices(400, 1)
    edges = families.make(402, [*src, 0, 1, 399], [*dst, 400, 400, 401], 1)
    kept = (edges.dst == edges.src + 1) | (edges.dst >= 400)
    assert not checked(edges, kept, Sampling(1), stretch=500, **ONE_WAY).violations
    kept &= (edges.src != 1) | (edges.dst != 400)
    found = checked(edges, kept, Sampling(1), stretch=500, **ONE_WAY)
    assert (found.worst.pair, found.worst.stretch) == ((1, 400), np.inf)

    table = families.as_table(edges)
    built = spanner_lib.build(table, stretch=500, algorithm="streamed")
    is_needed = (built.edges["src"].to_numpy() == 1) & (built.edges["dst"].to_numpy() == 400)
    check = spanner_lib.verify(table, replace(built, edges=built.edges.filter(~is_needed)), pairs=1)
    assert check.worst_pair == (1, 400)
