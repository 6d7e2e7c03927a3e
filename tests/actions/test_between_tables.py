"""Reading what ``--between`` chooses, storing it, and putting it into words."""

import gzip
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spanner_lib.actions.between import digest_of, read_between, stored_between
from spanner_lib.actions.result import Spanner
from spanner_lib.actions.runtime import Runtime
from spanner_lib.api import build
from spanner_lib.cli.commands import _describe
from spanner_lib.errors import InputError
from spanner_lib.options import RunOptions
from spanner_lib.output.filesystem import LocalFileSystem
from spanner_lib.report.page import render

IDS = {"id": [1, 2, 10]}
TRIPS = {"src": [1, 2], "dst": [2, 1], "limit": [None, 2.5]}


@pytest.fixture
def read(tmp_path):
    def chosen(given):
        if isinstance(given, str | bytes):
            (tmp_path / "chosen").write_bytes(given.encode() if isinstance(given, str) else given)
            given = tmp_path / "chosen"
        with Runtime(RunOptions()) as runtime:
            return read_between(given, runtime)

    return chosen


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("10\n2\n1\n2\n", IDS),
        ("node\n10\n2\n1\n", IDS),
        (gzip.compress(b"city,ID\nx,10\ny,2\nz,1\n", mtime=0), IDS),
        ({10, 2, 1}, IDS),
        (np.array([10, 2, 1], np.uint8), IDS),
        (pd.Series(["10", "2", "1"]), IDS),
        (pd.DataFrame({"depot": [10.0, 2.0, 1.0]}), IDS),
        ("7\n007\n", {"id": ["007", "7"]}),
        ("Paris\nNew York\nSan Jose\n", {"id": ["New York", "Paris", "San Jose"]}),
        ("node1\nnode2\n", {"id": ["node1", "node2"]}),
        ("from;to;limit\n2;1;2,5\n1;2;\n3;3;1\n2;1;4\n", TRIPS),
        ("1,2,\n2,1,2.5\n", TRIPS),
        ("a,b,\nc,d,2\n", {"src": ["a", "c"], "dst": ["b", "d"], "limit": [None, 2]}),
        ([(2, 1, 2.5), (1, 2)], TRIPS),
        (
            "<NUMBER OF ZONES> 3\n\nOrigin 1\n 1 : 5; 2 : 0.1; 3 : 0.0;\n",
            {"src": [1], "dst": [2], "limit": [None]},
        ),
    ],
)
def test_every_form_gives_the_canonical_table(read, given, expected):
    assert read(given).to_pydict() == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("", "is empty"),
        ("id\n", "is empty"),
        ([], "is empty"),
        ("src,dst\n1,2\n3,\n", "blank id.*line 3"),
        ([1, None], "blank id.*item 2"),
        ("src,dst,limit\n1,2,-1\n", "negative limit: line 2"),
        ("src,dst,limit\n1,2,3\n2,1,far\n", "not a number: line 3"),
        ("depot,size\n1,2\n3,4\n", "cannot tell"),
        ([(1, 2), 3], "item 2"),
        ([(1, 1)], "to itself"),
        ("Origin 1\n2 : 5; 3 :\n", "line 2"),
    ],
)
def test_refusals_name_the_flag_and_the_place(read, given, message):
    with pytest.raises(InputError, match=f"--between.*{message}"):
        read(given)


def test_the_digest_depends_only_on_what_is_chosen(read, tmp_path):
    pq.write_table(other := pa.table({"id": pa.array([10, 1, 2], pa.int16())}), tmp_path / "p")
    assert digest_of(read(tmp_path / "p")) == digest_of(other) == digest_of(pa.table(IDS))
    assert digest_of(other) != digest_of(other.slice(1))


def test_an_output_stores_and_states_what_it_was_built_between(read, tmp_path):
    plain: Spanner = build({"src": [1, 2, 3], "dst": [2, 1, 1], "km": [1, 2, 3]})
    options = {**plain.stats["options"], "between": "digest", "cost": "km", "max_cost": 4}
    scope = {"guarantee": "chosen_pairs", "between": {"trips": 2, "limits": 1, "impossible": 0}}
    stats = {**plain.stats, **scope, "cost": 3.0, "options": options | {"zones": True}}
    chosen, output = replace(plain, stats=stats, between=read(TRIPS)), tmp_path / "out"

    chosen.write(output)
    assert stored_between(LocalFileSystem(), str(output)) == chosen.between
    plain.write(output, overwrite=True)
    assert stored_between(LocalFileSystem(), str(output)) is None
    (output / "between").mkdir()  # not ours, so it must not be deleted
    with pytest.raises(InputError, match="also holds between"):
        chosen.write(output, overwrite=True)

    for text in (_describe(stats), render(stats, plain.edges, plain.vertices)):
        assert all(part in text for part in ("2 listed trips", "cross no zone", "cost of"))
        wrong = ("all pairs", "every pair", "any two", "digest")
        assert not [part for part in wrong if part in text]
