"""``flow``, ``order`` and a stretch with a budget, on a network that is worked out by hand."""

import json

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib import InputError
from spanner_lib.io.geometry import geometry_of, with_geometry
from tests.spark.routes import LARGE, stored

# A chain a-b-c-d, with the shortcuts a-c and b-d. Each row is also a trip.
ROADS = pa.table(
    {
        "src": [*"aabbc"],
        "dst": [*"bccdd"],
        "km": [1, 1.5, 1, 1.25, 1],
        "riders": [1, 10, 1, 2, 1],
    }
)
BY_FLOW = {"weight": "km", "distance": "one-way", "between": ROADS, "flow": "riders"}
# The mean stretch on the chain alone, and with the busier shortcut.
CHAIN, SHORTCUT = pytest.approx(27 / 20.5), pytest.approx(22 / 20.5)


def by_edge(edges, column):
    return {row["src"] + row["dst"]: row[column] for row in edges.to_pylist()}


def manifest_in(folder):
    return json.loads((folder / "manifest.json").read_text())


@pytest.fixture
def roads(tmp_path):
    """The file, and the flags that read it as both the roads and the trips."""
    pyarrow.csv.write_csv(ROADS, file := tmp_path / "roads.csv")
    return file, ("--weight", "km", "--distance", "one-way", "--between", file, "--flow", "riders")


@pytest.mark.parametrize(("stretch", "proved"), [(2, 2), (None, 1.6)])
def test_the_rest_of_the_budget_goes_where_the_traffic_is(stretch, proved):
    result = spanner_lib.build(ROADS, stretch=stretch, max_edges=4, **BY_FLOW)
    assert by_edge(result.edges, "load") == {"ab": 1, "ac": 10, "bc": 3, "cd": 3}
    assert result.stats["stretch"] == proved
    traffic = result.stats["traffic"]
    assert (traffic["flow_column"], traffic["flow"]) == ("riders", 15)
    assert traffic["mean_stretch"] == SHORTCUT
    assert traffic["worst"][0] == {"src": "b", "dst": "d", "flow": 2, "shortest": 1.25, "length": 2}
    assert traffic["within"][-1][1] == 1
    assert "stages" not in traffic
    assert repr(result).endswith("mean stretch 1.0732 by flow>")


def test_without_flows_all_trips_weigh_the_same_and_edges_get_no_load():
    result = spanner_lib.build(ROADS, weight="km", distance="one-way", stretch=2, max_edges=5)
    assert len(result.edges) == 5
    assert "load" not in result.edges.column_names
    assert "mean stretch 1.0000 with all trips alike" in repr(result)
    assert spanner_lib.verify(ROADS, result).traffic == result.stats["traffic"]


@pytest.mark.parametrize("limits", [{"stretch": 1}, {"max_edges": 5}, {"max_degree": 3}])
def test_an_order_adds_steps_and_changes_no_edge(limits):
    options = BY_FLOW | {"flow": None} | limits
    result = spanner_lib.build(ROADS, order=2, **options)
    assert result.edges.drop_columns("step") == spanner_lib.build(ROADS, **options).edges
    assert sorted(result.edges["step"].to_pylist()) == [1, 2, 3, 4, 5]
    stages = result.stats["traffic"]["stages"]
    assert stages[0] == {"step": 0, "spent": 0, "mean_stretch": 2}
    assert stages[-1] == {"step": 5, "spent": 5, "mean_stretch": 1}
    assert result.stats["options"]["order"] == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stretch": 1.1, "max_edges": 4}, "could not be met at stretch 1.1.* is 5 edges.*order=2"),
        ({"max_edges": 2}, "cannot be met: it takes at least 3 edges.*order=2"),
        ({"max_edges": 2, "max_hops": 3}, "^(?!.*order=).*be met"),
        *(({"order": bad}, "finite number above 1") for bad in (1, float("inf"), "2", True)),
        ({"order": 2, "survive": "link"}, "order=.*survive="),
        ({"order": 2, "fail_together": "riders"}, "order=.*fail_together="),
        ({"order": 2, "max_hops": 2}, "order=.*max_hops="),
        ({"between": None}, "flow=.*between="),
        ({"flow": ""}, "name or the position"),
    ],
)
def test_refusals_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        spanner_lib.build(ROADS, **BY_FLOW | options)


@pytest.mark.parametrize("new", [{"order": 2}, {"stretch": 3, "max_edges": 9}])
@pytest.mark.parametrize(
    "old",
    [
        {"algorithm": "cover2"},
        {"algorithm": "streamed"},
        {"prune": False},
        {"keep_ties": True, "distance": "one-way"},
    ],
)
def test_the_paper_ties_and_streaming_weigh_no_trips(old, new):
    with pytest.raises(InputError, match=r"order=|max_edges=") as refusal:
        spanner_lib.build(ROADS, weight="km", **old, **new)
    assert "be met" not in str(refusal.value)


def test_an_inputs_column_keeps_its_name_unless_ours_is_asked_for():
    table = ROADS.append_column("load", [[*"vwxyz"]]).append_column("Step", [[5, 6, 7, 8, 9]])
    flows = spanner_lib.build(table, stretch=1, **BY_FLOW)
    assert flows.edges.column_names[4:] == ["load", "riders", "input_load", "Step"]
    assert flows.edges["input_load"].to_pylist() == [*"vwxyz"]
    frame = spanner_lib.build(table.to_pandas(), stretch=1, **BY_FLOW).to_pandas()
    assert (list(frame["input_load"]), list(frame["load"])) == ([*"vwxyz"], [1, 10, 1, 2, 1])
    steps = spanner_lib.build(table, stretch=1, order=2, **BY_FLOW | {"flow": None})
    assert steps.edges.column_names[4:] == ["step", "riders", "load", "input_Step"]


def test_a_link_in_networkx_carries_the_load_of_both_directions():
    result = spanner_lib.build(ROADS, stretch=1, undirected=True, both_ways=True, **BY_FLOW)
    assert result.to_networkx()["c"]["a"]["load"] == 10


def test_the_roads_left_out_are_stored_with_their_geometry(tmp_path, monkeypatch):
    lines = pa.array([bytes([n]) for n in range(5)])
    geometry = {"line": {"encoding": "WKB", "crs": None}}
    pq.write_table(with_geometry(ROADS.append_column("line", lines), geometry), tmp_path / "in")
    spanner_lib.build(tmp_path / "in", max_edges=4, **BY_FLOW).write(out := tmp_path / "out")
    left_out = pq.read_table(out / "left_out")
    assert left_out.to_pylist() == [{"src": "b", "dst": "d", "weight": 1.25, "line": b"\x03"}]
    assert geometry_of(left_out.schema) == geometry
    assert pq.read_table(out / "between")["flow"].to_pylist() == [1, 10, 1, 2, 1]

    monkeypatch.setattr("spanner_lib.actions.traffic.MOST_LEFT_OUT", 0)
    spanner_lib.build(ROADS, max_edges=4, **BY_FLOW).write(out, overwrite=True)
    assert not (out / "left_out").exists()


def test_an_output_is_up_to_date_only_for_the_same_request(cli, roads, tmp_path):
    file, flags = roads
    requests = [
        (*flags, "--max-edges", 4),
        (*flags, "--max-edges", 4, "--stretch", 1.6),
        (*flags, "--max-edges", 4, "--order", 2),
        (*flags, "--max-edges", 4, "--order", 3),
        (*flags[:-1], "km", "--max-edges", 4),
        (*flags[:-2], "--max-edges", 4),
        (*flags[:-2], "--max-edges", 4, "--stretch", 1.6),
    ]
    for number, built in enumerate(requests):
        out = tmp_path / str(number)
        assert cli("build", file, out, *built).status == 0
        for asked in requests:
            outcome = cli("build", file, out, *asked)
            assert ("is up to date" in outcome.out) == (asked == built)
            assert ("other options" in outcome.err) == (asked != built)


def test_verify_weighs_as_the_build_did_unless_told_otherwise(cli, roads, tmp_path):
    (file, flags), out = roads, tmp_path / "out"
    assert "mean stretch 1.3171 by flow" in cli("build", file, out, *flags, "--max-edges", 3).out
    assert "mean stretch of 1.3171 by flow" in cli("verify", file, out).out

    def traffic(*more):
        return json.loads(cli("verify", file, out, "--json", *more).out).get("traffic")

    assert traffic() == traffic("--between", file) == manifest_in(out)["traffic"]
    assert traffic("--flow", "none") is None
    assert traffic("--between", file, "--flow", "km")["flow"] == 5.75
    (bare := tmp_path / "bare.csv").write_text("src,dst\nb,d\n")
    assert traffic("--between", bare)["mean_stretch"] == 1.6
    assert "Give the table that has it" in cli("verify", file, out, "--flow", "km").err
    assert "no column 'km'" in cli("verify", file, out, "--between", bare, "--flow", "km").err


def test_verify_weighs_anyones_network():
    check = spanner_lib.verify(ROADS, ROADS.take([0, 2, 4]), stretch=2, **BY_FLOW)
    assert check.traffic["mean_stretch"] == CHAIN
    broken = spanner_lib.verify(ROADS, ROADS.take([0, 2]), stretch=2, **BY_FLOW)
    assert not broken
    assert broken.to_json()["traffic"]["mean_stretch"] is None


def test_verify_sends_the_builds_roundtrips_both_ways_again():
    options = {"weight": "km", "undirected": True, "between": ROADS, "flow": "riders"}
    result = spanner_lib.build(ROADS, stretch=2, max_hops=3, **options)
    assert result.stats["traffic"]["flow"] == 30
    assert spanner_lib.verify(ROADS, result, **options).traffic == result.stats["traffic"]


def test_curve_gives_the_mean(cli, roads):
    rows = spanner_lib.curve(ROADS, [1, 2], effort=1, **BY_FLOW).to_pylist()
    assert [row["mean_stretch"] for row in rows] == [1, CHAIN]
    lines = cli("curve", roads[0], *roads[1], "--stretches", 2, "--effort", 1).out.splitlines()
    assert [line.split()[-1] for line in lines] == ["stretch", "1.3171"]


def test_points_list_their_pairs_to_be_weighed():
    corners = pa.table({"id": [*"abcd"], "x": [0, 1, 1, 0], "y": [0, 0, 1, 1]})
    result = spanner_lib.build(corners, points="x,y", stretch=2, max_edges=12, order=2)
    assert (len(result.edges), result.stats["traffic"]["mean_stretch"]) == (12, 1)
    assert spanner_lib.verify(corners, result).traffic["mean_stretch"] == 1


@pytest.mark.parametrize("has_flows", [True, False])
def test_a_table_that_stays_in_spark_gives_the_same_output(cli, spark, roads, tmp_path, has_flows):
    flags = *roads[1][: 8 if has_flows else 4], "--stretch", 2, "--max-edges", 4, "--order", 2
    pq.write_table(ROADS.append_column("load", [[*"vwxyz"]]), file := tmp_path / "roads.parquet")
    here, there = tmp_path / "here", tmp_path / "there"
    assert cli("build", file, here, *flags).status == 0
    assert cli("build", file, there, *flags, *LARGE).status == 0
    assert stored(there) == stored(here)
    assert pq.read_table(there / "left_out") == pq.read_table(here / "left_out")
    assert manifest_in(there)["traffic"] == manifest_in(here)["traffic"]
    checked = json.loads(cli("verify", file, there, "--json", *LARGE).out)
    assert checked["traffic"]["mean_stretch"] == manifest_in(here)["traffic"]["mean_stretch"]


def test_a_data_frame_keeps_the_type_of_a_column_that_makes_way(spark):
    frame = spark.createDataFrame(ROADS.to_pandas()).selectExpr("*", "'v' as load")
    result = spanner_lib.build(frame, max_edges=4, **BY_FLOW | {"between": frame})
    rows = {row.src + row.dst: (row["load"], row.input_load) for row in result.edges.collect()}
    assert rows == {"ab": (1, "v"), "ac": (10, "v"), "bc": (3, "v"), "cd": (3, "v")}


def test_a_check_says_when_there_are_too_many_points_for_the_mean(monkeypatch, caplog):
    points = pa.table({"id": [*"abcd"], "x": [0.5, 1.5, 2.5, 1.5], "y": [0.5, 1.5, 0.5, 3.5]})
    result = spanner_lib.build(points, stretch=2, max_edges=10)
    assert spanner_lib.verify(points, result).traffic
    assert "not checked" not in caplog.text
    monkeypatch.setattr("spanner_lib.spec.resolving.MOST_LISTED", 3)
    assert spanner_lib.verify(points, result).traffic is None
    assert "mean stretch is not checked" in caplog.text
