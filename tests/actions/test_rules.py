"""``no_relay``, ``fail_together`` and ``max_hops``: their columns, manifests and messages."""

import datetime
import json
import re

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

import spanner_lib
from spanner_lib import InputError
from spanner_lib.output.coverage import conditions_of
from tests import oracle
from tests.rules import Network

NETWORK = Network.complete(12)
RULES = {"no_relay": "nat", "fail_together": "region", "max_hops": 3}
# From s to t: directly, or a little faster through a or through b.
DIAMOND = [("s", "a", 1.0), ("a", "t", 1.0), ("s", "b", 1.1), ("b", "t", 1.1), ("s", "t", 2.5)]
CHAIN = pa.table({"src": [0, 1, 2, 3], "dst": [1, 2, 3, 4], "weight": [1.0] * 4})


def diamond(**columns):
    """Each column has a value for a and one for b."""
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(DIAMOND)
    for name, values in columns.items():
        nx.set_node_attributes(graph, dict(zip("ab", values, strict=True)), name)
    return graph


def build(graph=None, **options):
    if graph is None:
        return spanner_lib.build(NETWORK.table, vertices=NETWORK.vertices, **options)
    return spanner_lib.build(graph, **{"stretch": 1.5, **options})


def has_shortcut(result):
    return ("s", "t", 2.5) in oracle.triples(result.edges)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.fixture
def files(tmp_path):
    """The edges, and the flag for their vertices."""
    pyarrow.csv.write_csv(NETWORK.table, tmp_path / "links.csv")
    pyarrow.csv.write_csv(NETWORK.vertices, tmp_path / "sites.csv")
    return tmp_path / "links.csv", f"--vertices={tmp_path / 'sites.csv'}"


@pytest.mark.parametrize(
    ("cells", "rule", "barred"),
    [
        ((True, True), "nat", 2),
        (("Yes", " t "), "NAT", 2),
        ((1.0, 1.0), "nat=true", 2),
        (("Leaf", "leaf"), "nat=LEAF", 2),
        ((2, 2), "nat=2.0", 2),
        ((True, False), "nat", 1),
        (("leaf", "hub"), "nat=leaf", 1),
    ],
)
def test_cells_are_read_as_for_keep_and_two_way(cells, rule, barred):
    result = build(diamond(nat=cells), no_relay=rule)
    assert (result.stats["non_relays"], has_shortcut(result)) == (barred, barred == 2)
    assert (result.stats["options"]["no_relay"], codes(result)) == (rule, [])


@pytest.mark.parametrize(
    ("cells", "is_one_group"),
    [
        (("eu", " eu "), True),
        ((0, 0), True),
        ((0.0, -0.0), True),
        ((False, False), True),
        (("eu", "EU"), False),
        (("eu", "us"), False),
    ],
    ids=str,
)
def test_vertices_with_one_value_fail_together(cells, is_one_group):
    assert has_shortcut(build(diamond(site=cells), fail_together="site")) == is_one_group


@pytest.mark.parametrize("blank", ["", " ", float("nan")])
def test_blanks_are_in_no_group(blank):
    result = build(diamond(site=(blank, blank)), fail_together="site")
    assert (has_shortcut(result), codes(result)) == (False, ["groups"])
    assert "'site' is blank for every vertex" in result.warnings[0]


def test_a_column_of_the_vertices_comes_before_one_of_the_edges():
    graph = diamond()
    nx.set_edge_attributes(graph, {("s", "a"): 7, ("b", "t"): 7}, "site")
    result = build(graph, fail_together="site")
    assert (result.stats["verification"]["groups_of"], has_shortcut(result)) == ("edges", True)
    nx.set_node_attributes(graph, {"a": 1, "b": 2}, "site")
    result = build(graph, fail_together="site")
    assert (result.stats["verification"]["groups_of"], has_shortcut(result)) == ("vertices", False)


def test_columns_go_by_the_inputs_own_names():
    graph = diamond(landmark=(True, True), component=("eu", "eu"))
    nx.set_edge_attributes(graph, {("s", "a"): "x", ("s", "b"): "x"}, "spanner_phase")
    rules = [
        ("no_relay", "landmark"),
        *(("fail_together", c) for c in ("component", "spanner_phase")),
    ]
    for flag, column in rules:
        result = build(graph, **{flag: column})
        assert has_shortcut(result) and spanner_lib.verify(graph, result).ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"no_relay": "nta"}, "no column 'nta' of vertices .* 'nat', 'region'"),
        ({"no_relay": "duct"}, "Its edges have one, but only a vertex can relay"),
        ({"fail_together": "x"}, "'nat', 'region', or a column of the edges: 'duct'"),
        ({"fail_together": "weight"}, "'weight' was read as the column for weight="),
        ({"no_relay": "=a"}, "takes the name of a column"),
        ({"fail_together": 3}, "takes the name of a column"),
        ({"max_hops": 0}, "at least 1"),
        ({"max_hops": 2, "algorithm": "streamed"}, "max_hops.* cannot go with streaming"),
    ],
)
def test_a_wrong_rule_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        build(**options)


def test_other_refusals_of_columns():
    with pytest.raises(InputError, match="Give a table of the vertices with vertices="):
        build(CHAIN, no_relay="nat")
    lists = CHAIN.append_column("ducts", pa.array([[1], [1, 2], [], None]))
    with pytest.raises(InputError, match=r"holds list.* values"):
        build(lists, fail_together="ducts")


@pytest.mark.parametrize("flag", RULES)
@pytest.mark.parametrize(
    "rival",
    [{"algorithm": "cover"}, {"prune": False}, {"keep_ties": True, "distance": "one-way"}],
    ids=str,
)
def test_the_paper_and_ties_are_refused_by_name(flag, rival):
    with pytest.raises(InputError, match=flag):
        build(**{flag: RULES[flag]}, **rival)


def test_a_rule_that_changes_nothing_gets_a_warning():
    result = build(no_relay="region")
    assert codes(result) == ["relays"] and "'east', 'north'" in result.warnings[0]
    with pytest.raises(InputError, match="marks no vertex"):
        build(no_relay="region=up", strict=True)
    assert not build(no_relay="region=up", strict=True, accept=["relays"]).warnings
    graph = diamond()
    nx.set_node_attributes(graph, "eu", "site")
    assert "every vertex has the same 'site'" in build(graph, fail_together="site").warnings[0]


def test_parallel_rows_get_a_warning_since_an_edge_is_in_one_group():
    rows = pa.table({"src": [*"aab"], "dst": [*"bba"], "weight": [1, 2, 1], "duct": [*"xyx"]})
    assert "groups" in codes(build(rows, fail_together="duct"))
    assert "groups" not in codes(build(rows[1:], fail_together="duct"))


@pytest.mark.parametrize("flag", RULES)
def test_each_rule_bounds_one_way_trips_and_a_listed_trip_goes_there_and_back(flag):
    result = build(between=pa.table({"src": [0], "dst": [5]}), **{flag: RULES[flag]})
    assert (result.stats["distance"], result.stats["between"]["trips"]) == ("one-way", 2)
    assert spanner_lib.verify(NETWORK.table, result).ok
    with pytest.raises(InputError, match=f"With {flag}=.*each direction is bounded"):
        build(between=pa.table({"src": [0], "dst": [5], "limit": [99]}), **{flag: RULES[flag]})


def test_the_result_line_and_verify_state_the_same_rules(cli, files, tmp_path):
    links, sites = files
    flags = "--no-relay=nat", "--fail-together=region", "--max-hops=3", "--survive=link"
    command = "build", links, tmp_path / "out", sites
    words = (
        "one-way stretch 3 proved for all pairs, in at most 3 hops, after any one link fails, or "
        "the vertices of any one 'region', by paths that cross no vertex whose 'nat' is true"
    )
    assert words in cli(*command, *flags)[1]
    assert words in cli("verify", links, tmp_path / "out")[1]
    manifest = json.loads((tmp_path / "out/manifest.json").read_text())
    assert words.endswith(", ".join(conditions_of(manifest)))
    assert RULES.items() <= manifest["options"].items()
    assert RULES.items() <= manifest["verification"].items()
    assert manifest["non_relays"] == NETWORK.nat.sum()

    assert "is up to date" in cli(*command, *flags)[1]
    for other in ("--no-relay=nat=false", "--fail-together=duct", "--max-hops=4"):
        rest = [flag for flag in flags if not flag.startswith(other.partition("=")[0])]
        status, _, said = cli(*command, *rest, other)
        assert status == 2 and "--overwrite" in said
    nothing = "--fail-together=none", "--max-hops=0", "--survive=none", "--all-pairs"
    said = cli("verify", links, tmp_path / "out", *nothing)[1]
    assert "proved for all pairs, by paths that cross no vertex" in said
    assert "cross" not in cli("verify", links, tmp_path / "out", "--no-relay=none")[1]


def test_a_manifest_without_the_rules_has_none_of_their_keys():
    stats = build().stats
    new = {*RULES, "non_relays", "beyond_hops", "hops_needed", "groups_of", "failed_group"}
    assert not new & {*stats, *stats["options"], *stats["verification"]}


def test_verify_takes_a_column_from_the_output_if_the_graph_lacks_it(tmp_path):
    graph = diamond(nat=(True, False), site=("eu", "eu"))
    result = build(graph, no_relay="nat", fail_together="site")
    plain = build(graph, distance="one-way")
    result.write(tmp_path / "out")
    bare = diamond()
    nx.set_edge_attributes(bare, {("s", "t"): 1}, "site")
    for spanner in (result, tmp_path / "out"):
        check = spanner_lib.verify(bare, spanner)
        assert (check.ok, check.no_relay, check.groups_of) == (True, "nat", "vertices")
    assert spanner_lib.verify(bare, plain, fail_together="site").failed_group == "eu"
    changed = diamond(nat=(True, True))  # the graph's own column comes first
    assert not spanner_lib.verify(changed, build(graph, no_relay="nat"), all_pairs=True).ok


@pytest.mark.parametrize(
    ("value", "shown", "stored"),
    [("eu", "'eu'", "eu"), (0, "0", 0), (datetime.date(2020, 1, 2), "2020-01-02", "2020-01-02")],
)
def test_a_failed_check_names_the_group_and_the_pair(value, shown, stored):
    table = pa.Table.from_pylist([{"src": u, "dst": v, "weight": w} for u, v, w in DIAMOND])
    sites = pa.table({"id": [*"abst"], "site": [value, value, None, None]})
    check = spanner_lib.verify(table, table[:4], vertices=sites, stretch=2, fail_together="site")
    group = f"the vertices whose 'site' is {shown}"
    assert check.problem == f"without {group}, 't' is no longer reachable from 's'"
    assert f"failure:       {group}" in str(check) and check.reachable_share is None
    found = json.loads(json.dumps(check.to_json()))
    assert (found["failed_group"], found["worst_pair"]) == (stored, ["s", "t"])


def test_a_failed_check_names_the_pair_and_the_hops_that_it_needs():
    direct = pa.concat_tables([CHAIN, pa.table({"src": [0], "dst": [4], "weight": [4.0]})])
    check = spanner_lib.verify(direct, CHAIN, stretch=2, max_hops=3)
    assert check.problem == "the trip from 0 to 4 needs 4 hops: in 3 hops it has no route"
    assert (check.to_json()["hops_needed"], check.worst_pair) == (4, (0, 4))
    assert spanner_lib.verify(direct, CHAIN, stretch=2, max_hops=4).ok


def test_every_verdict_excepts_the_trips_beyond_the_limit_on_hops(cli, tmp_path):
    links, out = tmp_path / "chain.csv", tmp_path / "out"
    pyarrow.csv.write_csv(CHAIN, links)
    exception = "all pairs, except 3 trips that the input cannot make in 2 hops"
    result = build(CHAIN, max_hops=2)
    assert "hops" in codes(result) and exception in repr(result)
    _, line, log = cli("build", links, out, "--max-hops=2")
    assert exception in line and re.search(r"more than 2 hops for 3 trips.*\[hops\]", log)
    assert exception in cli("verify", links, out)[1]
    assert json.loads(cli("verify", links, out, "--json")[1])["beyond_hops"] == 3
    cli("curve", links, "--max-hops=2", "--plot", tmp_path / "curve.html")
    assert exception in (tmp_path / "curve.html").read_text(encoding="utf-8")
    trips = pa.table({"src": [0, 0, 4], "dst": [1, 4, 0]})
    said = str(spanner_lib.verify(CHAIN, result, between=trips))
    assert "except 1 that the input cannot make and 1 trip that the input cannot make in 2" in said
    assert "except" not in repr(build(CHAIN, max_hops=4))


@pytest.mark.parametrize("flag", RULES)
def test_a_curve_has_the_sizes_of_the_builds(flag):
    rule = {flag: RULES[flag]}
    curve = spanner_lib.curve(NETWORK.table, vertices=NETWORK.vertices, stretches=[1.2, 2], **rule)
    assert curve["edges"].to_pylist() == [len(build(stretch=t, **rule).edges) for t in (1.2, 2)]


def test_points_take_all_three():
    places = NETWORK.vertices
    for name, column in zip("xy", np.random.default_rng(1).random((2, 12)), strict=True):
        places = places.append_column(name, [column])
    result, plain = build(places, **RULES), build(places)
    assert spanner_lib.verify(places, result).ok
    for flag, value in RULES.items():
        assert not spanner_lib.verify(places, plain, all_pairs=True, **{flag: value}).ok


def test_zones_are_a_column_and_hold_together_with_another_rule(tmp_path):
    """Vertex 1 is a zone, and 2 has a zone of another kind in the table of vertices."""
    links = "3 1 1 ;\n1 4 1 ;\n3 2 1.1 ;\n2 4 1.1 ;\n3 4 2.5 ;\n"
    network = tmp_path / "net.tntp"
    network.write_text(f"<FIRST THRU NODE> 2\n~ init_node term_node length ;\n{links}")
    alone = build(network)
    assert alone.vertices["zone"].to_pylist() == [True, False, False, False]
    assert (3, 4, 2.5) not in oracle.triples(alone.edges)
    sites = pa.table({"id": [1, 2, 3, 4], "zone": ["a", "b", "a", "a"]})
    both = build(network, vertices=sites, no_relay="zone=b")
    assert (3, 4, 2.5) in oracle.triples(both.edges)
    assert (both.stats["non_relays"], both.stats["input"]["zones"]) == (2, 1)
    check = spanner_lib.verify(network, both)
    assert (check.ok, check.zones) == (True, "obeyed")
    assert "cross no zone and no vertex whose 'zone' is 'b'" in str(check)


def test_groups_of_edges_stay_so_when_the_vertices_gain_that_column():
    links = {"src": [*"aac"], "dst": [*"bcb"], "ms": [2.0, 1, 1], "provider": [*"ppp"]}
    changed, sites = links | {"provider": [*"qpp"]}, {"id": [*"abc"], "provider": [*"xyx"]}
    result = spanner_lib.build(links, fail_together="provider")
    assert spanner_lib.verify(changed, result, reweigh=True, vertices=sites).failed_group == "p"
    both = spanner_lib.build(links, fail_together="provider", vertices=sites)
    assert [each.code for each in both.warnings] == ["groups"]
    assert repr(both).endswith("after the vertices of any one 'provider' fail>")


def test_a_cell_that_is_neither_true_nor_false_gets_a_warning():
    links = {"src": [*"abcd"], "dst": [*"bcda"]}
    sites = {"id": [*"abcd"], "nat": ["yes", "no", "", "behind NAT"]}
    (warning,) = spanner_lib.build(links, vertices=sites, no_relay="nat").warnings
    assert warning.code == "relays" and "for 1 of its" in warning and "behind NAT" in warning


@pytest.mark.parametrize("flag", ["--no-relay", "--fail-together"])
def test_a_rule_is_refused_a_second_column(cli, flag):
    status, _, err = cli("build", "links.csv", "out", flag, "one", flag, "other")
    assert status == 2 and "takes one column" in err


def test_a_check_says_which_of_the_outputs_rules_it_leaves_out(caplog):
    result = build(stretch=1.5, max_hops=3, survive="link")
    spanner_lib.verify(NETWORK.table, result, survive="none")
    assert "leaves out" not in caplog.text
    spanner_lib.verify(NETWORK.table, result, distance="roundtrip")
    assert re.search(r"leaves out .*survive.*max.hops", caplog.text)
