"""In Python, a message names the keyword and not the flag."""

import logging

import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib.options.keywords import with_keywords


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("--no-prune, and -k sets it", "prune=False, and k= sets it"),
        ("Pass --no-edge 0 (or --zeros absent) if", 'Pass no_edge=[0] (or zeros="absent") if'),
        ("pass --no-edge=-1.", "pass no_edge=[-1]."),
        ("pass --no-edge missing.", 'pass no_edge=["missing"].'),
        ("Add --distance one-way.", 'Add distance="one-way".'),
        ("pass --src 2 --dst 3. If", "pass src=2, dst=3. If"),
        ("with --src and --dst.", "with src= and dst=."),
        ("--keep-ties, and what --keep marks is", "keep_ties=True, and what keep= marks is"),
        ("--header if so, or --no-header.", "header=True if so, or header=False."),
        ("or --weight line if it is", 'or weight="line" if it is'),
        ("pass --two-way 'a b=B'.", "pass two_way='a b=B'."),
        ("--decimal , or --decimal .", 'decimal="," or decimal="."'),
        ("the build's --src, not 'x'", "the build's src=, not 'x'"),
    ],
)
def test_flags_become_keywords(message, expected):
    assert with_keywords(message, {}) == expected


@pytest.mark.parametrize(
    "text", ["--packages or --driver-memory", "id 'a --strict b'", "/a/--keep", "my --keep x.csv"]
)
def test_other_text_stays(text):
    assert with_keywords(text, {"graph": "my --keep x.csv"}) == text


def test_errors_warnings_and_the_log(tmp_path, caplog):
    graph = pa.table({"src": [1, 2, 3], "dst": [2, 3, 1], "trips": [7, 1, 2]})
    result = spanner_lib.build(graph)
    assert "strength=True" in result.warnings[0] and "strength=True" in caplog.text
    assert not logging.getLogger("spanner_lib.io.input_warnings").filters
    with pytest.raises(spanner_lib.InputError, match="'km' for weight="):
        spanner_lib.curve(graph, weight="km")
    with pytest.raises(spanner_lib.InputError, match="Pass stretch="):
        spanner_lib.verify(graph, graph)
    result.write(tmp_path / "out")
    with pytest.raises(spanner_lib.InputError, match="overwrite=True"):
        spanner_lib.build(graph, k=3).write(tmp_path / "out")


@pytest.mark.parametrize("distance", ["roundtrip", "one-way"])
@pytest.mark.parametrize(("lone", "is_suggested"), [(1, True), (10, False)])
def test_both_ways_is_suggested_despite_unequal_weights(caplog, distance, lone, is_suggested):
    rows = [{"src": v, "dst": (v + 1) % 20, "km": 1} for v in range(20)]
    rows += [{"src": (v + 1) % 20, "dst": v, "km": 2} for v in range(lone, 20)]
    with caplog.at_level(logging.INFO, "spanner_lib"):
        spanner_lib.build(pa.Table.from_pylist(rows), distance=distance)
    assert ("both_ways=True" in caplog.text) == is_suggested
