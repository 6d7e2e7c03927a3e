"""Reading how much travels on each trip."""

import logging

import numpy as np
import pyarrow as pa
import pytest

from spanner_lib.actions.between import digest_of, read_between
from spanner_lib.actions.runtime import Runtime
from spanner_lib.errors import InputError
from spanner_lib.options import RunOptions
from spanner_lib.spec.trip_tables import there_and_back

TRIPS = {"src": [1, 2], "dst": [2, 1], "limit": [None, None], "flow": [3.5, 4.0]}
TNTP = "<NUMBER OF ZONES> 3\nOrigin 1\n1 : 9; 2 : 3.5; 3 : 0.0;\nOrigin 2\n1 : 4;\n"


@pytest.fixture
def read(tmp_path):
    def chosen(given, flow="flow"):
        if isinstance(given, str):
            (tmp_path / "trips").write_text(given)
            given = tmp_path / "trips"
        with Runtime(RunOptions()) as runtime:
            return read_between(given, runtime, flow)

    return chosen


@pytest.mark.parametrize(
    ("given", "flow"),
    [
        ("src,dst,flow\n2,1,4\n1,2,3\n1,2,0.5\n2,2,70\n", "flow"),
        ("Riders;from;to;km\n3,5;1;2;9\n4;2;1;9\n", "riders"),
        ("from,to,max riders\n1,2,3.5\n2,1,4\n", "max riders"),
        ("1,2,3.5\n2,1,4\n", "3"),
        ([(1, 2, 3.5), (2, 1, 4)], 3),
        (pa.table({"src": [1, 2], "dst": [2, 1], "n": ["3.5", "4"]}), "n"),
        (TNTP, "flow"),
    ],
)
def test_flows_are_read_and_those_of_a_repeated_trip_add_up(read, given, flow):
    assert read(given, flow).to_pydict() == TRIPS


@pytest.mark.parametrize(
    ("given", "flow", "cause"),
    [
        ("src,dst,flow\n1,2,3\n2,1,-4\n", "flow", r"negative flow.*line 3 \(-4\)"),
        ("src,dst,flow\n1,2,3\n2,1,inf\n", "flow", "infinite flow.*line 3"),
        ("src,dst,flow\n1,2,3\n2,1,\n", "flow", "no flow.*line 3"),
        ("src,dst,flow\n1,2,3\n2,1,many\n", "flow", "not a number.*line 3"),
        ({"src": [1, 2], "dst": [2, 1], "flow": [1, np.nan]}, "flow", "flow.*row 2"),
        (TNTP.replace("4;", "1e999;"), "flow", "infinite flow.*line 5"),
        ("src,dst,flow\n1,2,0\n2,2,5\n", "flow", "are all 0"),
        ("src,dst,flow\n1,2,1e308\n2,1,1e308\n", "flow", "more than a number can hold"),
        ("src,dst,riders\n1,2,3\n", "flow", "no column 'flow'.*riders"),
        (TNTP, "demand", "no column 'demand'.*flow"),
        ("src,dst,flow\n1,2,3\n", "dst", "an end of each trip"),
        ("id,flow\n1,2\n2,3\n", "flow", "lists vertices"),
        ([1, 2, 3], "flow", "lists vertices"),
    ],
)
def test_bad_flows_are_refused(read, given, flow, cause):
    with pytest.raises(InputError, match=cause):
        read(given, flow)


def test_the_order_of_the_rows_changes_no_sum(read):
    random = np.random.default_rng(0)
    src, dst = random.integers(0, 3, (2, 500))
    table = pa.table({"src": src, "dst": dst, "flow": 10 ** random.uniform(-9, 9, 500)})
    first, second = (read(table.take(random.permutation(500))) for _ in range(2))
    assert first == second
    assert digest_of(first) == digest_of(second)


def test_flows_are_in_the_digest_only_if_they_are_named(read):
    one, other = (f"src,dst,flow\n1,2,{flow}\n" for flow in (3, 4))
    assert digest_of(read(one)) != digest_of(read(other))
    assert digest_of(read(one, None)) == digest_of(read("src,dst\n1,2\n", None))


def test_a_roundtrip_carries_its_flow_both_ways(read):
    both = there_and_back(read("src,dst,flow\n1,2,3\n2,1,4\n2,3,5\n"), "zones")
    assert both.drop_columns("limit").to_pydict() == {
        "src": [1, 2, 2, 3],
        "dst": [2, 1, 3, 2],
        "flow": [7, 7, 5, 5],
    }


@pytest.mark.parametrize(
    ("given", "flow", "advice"),
    [
        (TNTP, None, ["flow"]),
        ("src,dst,Daily Trips\n1,2,3\n", None, ["'Daily Trips'"]),
        ("src,dst,km\n1,2,3\n", None, []),
        ("src,dst,flow,demand\n1,2,3,4\n", "flow", []),
    ],
)
def test_the_log_points_to_flows_that_are_not_used(read, caplog, given, flow, advice):
    with caplog.at_level(logging.INFO, "spanner_lib"):
        read(given, flow)
    assert [m.partition("--flow ")[2] for m in caplog.messages if "--flow" in m] == advice
