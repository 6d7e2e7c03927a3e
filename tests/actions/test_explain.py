"""``explain``: its routes and its reasons, against SciPy."""

import re

import numpy as np
import pyarrow.parquet as pq
import pytest

from tests import families, oracle

DIAMOND = "src,dst,ms\ns,a,1\na,t,1\ns,b,3\nb,t,3\ns,t,2.5\n"


@pytest.fixture
def explained(cli, tmp_path):
    """Builds from this text with these flags, and gives a function that explains a pair."""

    def build(text, *flags):
        links, out = tmp_path / "links.csv", tmp_path / "out"
        links.write_text(text)
        assert cli("build", links, out, "--overwrite", *flags).status == 0
        return lambda *ends: "".join(cli("explain", links, out, *ends)[1:])

    return build


def test_a_trip_is_told_before_and_after(explained):
    explain = explained("src,dst,ms\na,b,2\nb,c,2\nc,a,1\na,c,3\n", "--stretch", 2, "--effort", 1)
    assert explain("a", "c").startswith(
        "From 'a' to 'c', the input has a best route of length 3, in 1 hop: 'a' -> 'c'.\n"
        "The result has a route of length 4, in 2 hops: 'a' -> 'b' -> 'c'.\n\n"
        "From 'c' to 'a', the input has a best route of length 1, in 1 hop: 'c' -> 'a'.\n"
        "The result has a route of length 1, in 1 hop: 'c' -> 'a'.\n\n"
        "There and back, the trip is 1.25 times as long as in the input. "
        "The guarantee allows at most 2 times.\n\nThe result links the two. The roundtrip between"
    )


def test_a_link_that_only_a_failure_needs(explained):
    assert "no link between" in explained(DIAMOND, "--distance", "one-way")("s", "t")
    said = explained(DIAMOND, "--survive", "vertex", "--stretch", 1.5)("s", "t")
    assert "from 's' to 't' needs that link most, after a failure of the vertex 'a'" in said
    assert "would have length 6, against 2.5 in the input" in said


def test_a_link_that_only_the_limit_on_hops_needs(explained):
    said = explained(DIAMOND, "--max-hops", 1)("s", "t")
    assert "best route of length 2.5, in 1 hop of the 1 allowed" in said
    assert "it would have no route within 1 hop" in said


def test_a_link_that_no_trip_needs_has_its_reason(explained):
    text = "src,dst,ms,pin\ns,a,1,no\na,t,1,no\ns,t,2.5,yes\n"
    said = explained(text, "--distance", "one-way", "--keep", "pin")("t", "s")
    assert "the input has no route" in said and "does not cover this trip" in said
    assert "No trip needs that link" in said and "because --keep requires it" in said


def test_chosen_trips_and_their_limits(explained, tmp_path):
    (trips := tmp_path / "trips.csv").write_text("src,dst,limit\ns,t,7\n")
    explain = explained(DIAMOND, "--distance", "one-way", "--between", trips)
    assert "allows at most a length of 7." in explain("s", "t")
    assert "does not cover this trip" in explain("s", "b")


def test_places_and_names(explained, cli, tmp_path):
    (sites := tmp_path / "sites.csv").write_text("id,name\n1,Oslo\n2,Bonn\n3,Rome\n")
    explain = explained("id,x,y\n1,0,0\n2,3,4\n3,6,0\n", "--stretch", 2, "--vertices", sites)
    said = explain("Oslo", 3)
    assert cli("routes", tmp_path / "out", "--from", 1, "--to", "Rome").out.startswith("Oslo (1)")
    assert "length 6, in 1 hop: Oslo (1) -> Rome (3)" in said
    assert "length 10, in 2 hops: Oslo (1) -> Bonn (2) -> Rome (3)" in said


def test_a_changed_input_is_read_as_it_was_built_and_gets_a_verdict(explained, tmp_path):
    explain = explained(text := "a,b,w\n1,2,1\n2,3,1\n", "--undirected")
    (tmp_path / "links.csv").write_text(text + "3,4,1\n")
    said = explain(1, 4)
    assert "The result has no route" in said and "the result breaks its guarantee" in said


def test_a_route_beyond_the_limit_on_hops_says_so(explained, cli, tmp_path):
    chain = "src,dst\ns,a\na,t\n"
    assert "no route within 1 hop, but one" in explained(chain, "--max-hops", 1)("s", "t")
    said = cli("routes", tmp_path / "out", "--from", "s", "--to", "t").out
    assert said.endswith("2 hops, as no route keeps to the limit of 1\n")


def test_refusals_name_their_cause(explained, cli, tmp_path):
    explain = explained(DIAMOND, "--distance", "one-way")
    assert "has no vertex 'x' or 'y'" in explain("x", "y")
    assert "two different vertices" in explain("s", "s")
    assert "not an output of build" in cli("explain", tmp_path / "links.csv", tmp_path, 1, 2).err
    (tmp_path / "links.csv").write_text(DIAMOND.replace("s,a,1", "s,a,9"))
    assert "was not built from this input" in explain("s", "t")


@pytest.mark.parametrize("flags", [["--distance", "one-way"], ["--algorithm", "streamed"]])
def test_the_neediest_trip_is_the_one_that_grows_most(cli, tmp_path, flags, engine):
    edges, out = families.complete(np.random.default_rng(0), 40), tmp_path / "out"
    pq.write_table(families.as_table(edges), links := tmp_path / "links.parquet")
    cli("build", links, out, "--stretch", 1.3, "--effort", 1, *flags)
    kept, before = oracle.kept_in(edges, pq.read_table(out / "edges")), oracle.distances(edges)
    for edge in np.flatnonzero(kept)[:: 37 if engine == "local" else 1000]:
        a, b = edges.src[edge], edges.dst[edge]
        said = cli("explain", links, out, a, b, "--engine", engine).out
        assert float(re.search(r"of length ([^,]+),", said)[1]) == pytest.approx(before[a, b])
        rest = kept & ~(np.isin(edges.src, [a, b]) & np.isin(edges.dst, [a, b]))
        after = oracle.distances(edges, rest)
        pair = tuple(map(int, re.search(r"trip from (\d+) to (\d+) needs", said).groups()))
        is_trip = before > 0
        assert after[pair] / before[pair] == pytest.approx((after[is_trip] / before[is_trip]).max())
