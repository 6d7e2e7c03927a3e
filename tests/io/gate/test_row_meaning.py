"""Warnings about what an input says and the result does not show."""

import pytest

import spanner_lib

ROWS = [
    ("b", "a", 1.0, False),
    ("b", "a", 1.0, True),  # as light as the row that is chosen
    ("a", "b", 2.0, False),
    *(("a", "b", weight, True) for weight in (7.5, 5.0, 5.0, 9.0, 8.0)),
    ("a", "a", 1.0, False),
    ("a", "a", 3.0, True),
]
NAMES = ["src", "dst", "weight", "pin"]


def table_of(rows):
    return dict(zip(NAMES, map(list, zip(*rows, strict=True)), strict=True))


def test_a_marked_row_that_loses_to_a_lighter_one_is_named(engine, request):
    graph = table_of(ROWS)
    if engine == "spark":
        graph = request.getfixturevalue("spark").createDataFrame(ROWS, NAMES).coalesce(1)
    with pytest.raises(spanner_lib.InputError, match="gets a warning") as refusal:
        spanner_lib.build(graph, keep="pin", strict=True)
    warning = str(refusal.value).partition(": ")[2]
    assert warning.startswith(
        "4 edges that keep= marks are replaced by a lighter parallel row: "
        "'a' -> 'b' of weight 5.0 gives way to 2.0, 'a' -> 'b' of weight 7.5 gives way to 2.0, "
        "'a' -> 'b' of weight 8.0 gives way to 2.0, and 1 more. The result has the lighter row, "
        "with its weight and attributes. Remove that row, or mark it instead. [outweighed]"
    )


def test_a_marked_row_that_is_the_lightest_gets_no_warning():
    assert not spanner_lib.build(table_of([*ROWS[:2], ("a", "b", 1.0, True)]), keep="pin").warnings
