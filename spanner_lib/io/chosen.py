"""What ``--between`` chooses, as a canonical table: vertices, or trips with limits and flows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import Column, is_text, to_arrow
from spanner_lib.io.flows import FLOW, NoFlowsError, flow_column, mention_flows, read_flows
from spanner_lib.io.formats import objects, tntp, tntp_trips
from spanner_lib.io.gate.columns import listed, named_ends
from spanner_lib.io.gate.faults import faults_where, refuse
from spanner_lib.io.gate.ids import in_common_type, typed_ids, usable_ids
from spanner_lib.io.gate.measures import read_measures
from spanner_lib.io.gate.validation import blank_id_faults
from spanner_lib.io.gate.vocabulary import words_of
from spanner_lib.io.gate.weights import is_unreadable, refuse_mixed_units, units_of
from spanner_lib.io.plain_table import read_plain_table
from spanner_lib.io.source import Source
from spanner_lib.io.text.table import PlainTable
from spanner_lib.spec.trip_tables import distinct_trips

_ID, _LIMIT = "id", "limit"
_FLAG = "--between"


def chosen_in_file(source: Source, flow: str | int | None = None) -> pa.Table:
    file = source.parts[0]
    if len(source.parts) == 1 and tntp_trips.recognises(file):
        return _canonical(tntp_trips.read(file), source.name, flow)
    if tntp.recognises(file):
        raise InputError(
            f"{source.name} is a TNTP file with no trips. Give the one whose name ends in "
            "_trips.tntp."
        )
    return _canonical(read_plain_table(source, (_ID, _LIMIT)), source.name, flow)


def chosen_in_object(given: Any, flow: str | int | None = None) -> pa.Table:
    """A table, some ids, or some tuples of a source, a target and perhaps a limit."""
    if isinstance(given, Mapping) and list(given) == [_ID]:  # here a tuple is a NetworkX node
        given = {_ID: ids_column(list(given[_ID]))}
    is_table = isinstance(given, Mapping) or any(
        hasattr(type(given), mark) for mark in ("columns", "schema")
    )
    if is_table and (table := objects.as_table(given, _FLAG)) is not None:
        is_unnamed = table.column_names == [str(at) for at in range(table.num_columns)]
        return _canonical(PlainTable(table, not is_unnamed), _FLAG, flow)
    if isinstance(given, pa.Array | pa.ChunkedArray):
        given = given.to_pylist()
    if isinstance(given, bytes) or not isinstance(given, Iterable):
        raise InputError(
            f"{_FLAG} takes a path, a list of ids or of trips, or a table, "
            f"not a {type(given).__name__}."
        )
    table = _from_items(given.tolist() if hasattr(given, "tolist") else list(given))
    return _canonical(PlainTable(table, False, lambda row: f"item {row + 1}"), _FLAG, flow)


def _from_items(items: list[Any]) -> pa.Table:
    are_trips = [isinstance(item, tuple | list | np.ndarray) for item in items]
    if not any(are_trips):
        return pa.table({_ID: ids_column(items)})
    for at, (item, is_trip) in enumerate(zip(items, are_trips, strict=True)):
        if not is_trip or len(item) not in (2, 3):
            raise InputError(
                f"{_FLAG}: item {at + 1} ({str(item)[:40]}) is no trip. Give only ids, or only "
                "tuples of a source, a target and perhaps a limit."
            )
    src, dst = (ids_column([item[end] for item in items]) for end in (0, 1))
    limits = objects.as_column([item[2] if len(item) > 2 else None for item in items])
    return pa.table({"src": src, "dst": dst, _LIMIT: limits})


def ids_column(ids: list[Any]) -> Column:
    """A NetworkX node that is a tuple has its text as its id. NaN is a blank."""
    ids = [str(i) if isinstance(i, tuple) else i for i in ids]
    return objects.as_column([None if isinstance(i, float) and i != i else i for i in ids])


def _canonical(rows: PlainTable, name: str, flow: str | int | None) -> pa.Table:
    """Sorted and distinct. A repeated trip keeps its least limit, and its flows add up."""
    if not len(rows.table):
        raise InputError(f"{name} is empty: it lists no vertex and no trip.")
    names = rows.table.column_names
    if flow is not None and len(names) > 1:
        flow = flow_column(names, flow, name)
        if flow in (named_ends(names, exactly=True) or (() if rows.has_header else names[:2])):
            raise InputError(
                f"{name}: '{flow}' holds an end of each trip. Name another for --flow."
            )
        names = [column for column in names if column != flow]
    ends, limit = _columns(names, rows.has_header, name)
    ids = _narrowed(in_common_type(id_columns(rows, ends, name)))
    if len(ids) == 1:
        if flow is not None:
            raise NoFlowsError(
                f"{name} lists vertices, and --flow needs trips. Give a table with the columns "
                "src and dst, and one of flows."
            )
        return pa.table({_ID: pc.unique(ids[0])}).sort_by(_ID)
    limits = (
        pa.nulls(len(rows.table), pa.float64()) if limit is None else _limits(rows, limit, name)
    )
    trips = pa.table({"src": ids[0], "dst": ids[1], _LIMIT: limits})
    if flow is None:
        mention_flows([column for column in names if column not in (*ends, limit)], name)
    else:
        trips = trips.append_column(FLOW, read_flows(rows, str(flow), name))
    trips = trips.filter(pc.not_equal(*ids))
    if not len(trips):
        raise InputError(f"{name} lists only trips from a vertex to itself. List some others.")
    ids = _narrowed([trips["src"], trips["dst"]])  # a dropped trip may have had the only text
    trips = distinct_trips(pa.table([*ids, *trips.columns[2:]], trips.column_names))
    if flow is not None and not 0 < (total := pc.sum(trips[FLOW]).as_py()) < math.inf:
        problem = "add up to more than a number can hold" if total else "are all 0"
        fix = "Give them in a larger unit" if total else "Name another column, or leave out --flow"
        raise InputError(f"{name}: the flows between different vertices {problem}. {fix}.")
    return trips


def _columns(names: list[str], has_header: bool, name: str) -> tuple[list[str], str | None]:
    """The one or two columns of ids, and that of the limits."""
    if len(names) == 1:
        return names, None
    if not has_header and len(names) <= 3:
        return names[:2], names[2] if len(names) == 3 else None
    ids, limits = ([n for n in names if n.strip().lower() == word] for word in (_ID, _LIMIT))
    ends = named_ends(names, exactly=True) or (None if ids else named_ends(names))
    if ends and len(limits) <= 1:
        if not limits and (others := [n for n in names if words_of(n) & {"limit", "max"}]):
            input_warnings.warn(
                name, "limit", f"{listed(others)} was passed over. Name a column of limits limit."
            )
        return list(ends), next(iter(limits), None)
    if len(ids) == 1 and not limits:
        return ids, None
    found = f"its columns are {listed(names)}" if has_header else "it has no header"
    raise InputError(
        f"{name}: cannot tell what it chooses, as {found}. For vertices, name one column id. "
        "For trips, name two columns src and dst, and perhaps a third limit."
    )


def id_columns(rows: PlainTable, labels: list[str], name: str) -> list[Column]:
    """These columns as ids. A blank one is refused."""
    columns = []
    for label in labels:
        refuse(name, blank_id_faults(column := rows.table[label], label, rows.locate))
        try:
            columns.append(usable_ids(column, label, name))
        except InputError:
            raise InputError(
                f"{name}: column '{label}' holds {column.type} values that cannot serve as exact "
                "vertex ids. Give the ids as integers or text."
            ) from None
    return columns


def _narrowed(ids: list[Column]) -> list[Column]:
    """Columns of one type as int64 if every id is spelled as one, and else as text or bytes."""
    kind = ids[0].type
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return [column.cast(pa.int64()) for column in ids]
    if is_text(kind) or kind == pa.uint64():
        return typed_ids([column.cast(pa.string()) for column in ids], keep_text=False)
    return [column.cast(pa.binary()) for column in ids]


def _limits(rows: PlainTable, label: str, name: str) -> Column:
    measures = read_measures(rows.table[label], label, name, rows.parse, "limit")
    written, limits, _ = measures
    is_blank = np.isnan(limits)

    def describe(row: int) -> str:
        return f"{rows.locate(row)} ({str(written[row].as_py())[:40]})"

    fix = "Give a length of 0 or more, or leave it blank to bound the trip by the stretch."
    for broken, problem in (
        (is_unreadable(limits, written), "a limit that is not a number"),
        (limits < 0, "a negative limit"),
        (limits == np.inf, "an infinite limit"),
    ):
        refuse(name, faults_where(broken, problem, describe, fix))
    refuse_mixed_units(name, [units_of(measures, is_blank, rows.locate)], "limits")
    return pc.if_else(
        to_arrow(is_blank), pa.nulls(len(limits), pa.float64()), to_arrow(limits + 0.0)
    )
