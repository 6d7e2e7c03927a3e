"""Chooses the source, target and weight columns of an edge table, by name and by content."""

from __future__ import annotations

import re
import shlex
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import is_number, is_text
from spanner_lib.io.gate.ends import choose_ends, listed, named_exactly, named_like, only
from spanner_lib.io.gate.numerals import mostly_numeric
from spanner_lib.io.gate.point_signs import warn_if_points
from spanner_lib.io.gate.row_ids import counts_rows
from spanner_lib.io.gate.shared_values import Values
from spanner_lib.io.gate.vocabulary import (
    FILLER,
    NEVER_WEIGHT,
    OTHER_ENDS,
    SERIAL,
    SOURCE,
    STRENGTH,
    TARGET,
    WEIGHT,
    direction_kind,
    locates_an_end,
    names_an_id,
    names_reverse_weight,
    words_of,
)
from spanner_lib.options import ReadOptions

EDGE_COLUMNS = ("src", "dst", "weight", "spanner_phase", "girth")
VERTEX_COLUMNS = ("id", "component", "radius", "landmark")

_SEARCHED_CELLS = 200  # a longer line belongs to a matrix
_COUNTED_ROWS = 10  # fewer weights may be 1, 2, 3 by chance


class GraphFormat(NamedTuple):
    """What a graph format says of its edges' attributes, which need not include a weight."""

    weights: Collection[str] = ()  # its own names for the weight
    drawn: Collection[str] = ()  # these say how to draw an edge


@dataclass(frozen=True)
class Columns:
    """The input's names for the ends and the weight, and the output name of each other column."""

    src: str
    dst: str
    weight: str | None
    attributes: dict[str, str]
    reverse_weight: str | None = None  # this and the next two are also among the attributes
    two_way: str | None = None
    keep: str | None = None
    cost: str | None = None
    are_ends_guessed: bool = False  # no flag or name chose them, and other columns could have been

    @property
    def separate_cost(self) -> str | None:
        """The cost column, unless each edge's cost is its own weight."""
        return self.cost if self.cost in self.attributes else None

    def __str__(self) -> str:
        weight = "every weight 1" if self.weight is None else f"weight '{self.weight}'"
        return f"edges from '{self.src}' to '{self.dst}', {weight}"


def choose_columns(
    schema: pa.Schema,
    options: ReadOptions,
    name: str,
    sample: pa.Table | None = None,
    graph_format: GraphFormat | None = None,
) -> Columns:
    """Choose by the options, then as ``ends`` says, and the weight last. Refuse where unclear.

    ``sample`` holds the first rows, or more. Repeated names count as ``distinct_names`` has them.
    """
    names = distinct_names(schema.names)
    sample = None if sample is None else sample.rename_columns(distinct_names(sample.column_names))
    if len(names) < 2:
        raise InputError(
            f"{name} needs a source and a target column, but its columns are: {listed(names)}."
        )
    src = find_column(options.src, "--src", names, name)
    dst = find_column(options.dst, "--dst", names, name)
    weight = find_column(options.weight, "--weight", names, name)
    given = [column for column in (src, dst, weight) if column is not None]
    if len(set(given)) < len(given):
        raise InputError(f"{name}: --src, --dst and --weight must name different columns.")
    reverse = find_column(options.reverse_weight, "--reverse-weight", names, name)
    two_way = find_column(options.two_way_column, "--two-way", names, name)
    keep = find_column(options.keep, "--keep", names, name)
    if keep in given:
        raise InputError(f"{name}: --keep must name another column than --src, --dst and --weight.")
    spoken_for = [column for column in (reverse, two_way, keep) if column is not None]
    cost = find_column(options.cost, "--cost", names, name)
    if cost is not None and cost in (src, dst):
        raise InputError(f"{name}: --cost must name another column than --src and --dst.")
    given += spoken_for

    if sample is not None and not options.for_edges and not names_both_ends(names):
        warn_if_points(sample, name)
    free = [column for column in names if column not in (*given, cost)]
    src, dst, are_guessed, passed_over = choose_ends(src, dst, free, sample, name)
    if weight is None and not options.unweighted:
        taken = (src, dst, *spoken_for, *(c for c in passed_over if not words_of(c) & WEIGHT))
        fields = [field.with_name(column) for field, column in zip(schema, names, strict=True)]
        fields = [f for f in fields if f.name not in taken and not locates_an_end(f.name, names)]
        if graph_format is not None and sample is not None:
            fields = [f for f in fields if f.name == cost or _may_weigh(f, sample, graph_format)]
        weight = _weight_beside_cost(fields, cost, name)
        if weight is not None and weight != cost and sample is not None and not options.strength:
            _warn_if_unnamed(Values(weight, sample[weight]), graph_format, name)
    used = (src, dst) if options.strength else (src, dst, weight)
    others = attribute_names([column for column in names if column not in used], EDGE_COLUMNS)
    return Columns(src, dst, weight, others, reverse, two_way, keep, cost, are_guessed)


def distinct_names(names: Sequence[str]) -> list[str]:
    """A name that is repeated gets each column's position.

    >>> distinct_names(["link", "node", "node"])
    ['link', 'node_2', 'node_3']
    """
    counts, distinct = Counter(names), list(names)
    for index, column in enumerate(names):
        if counts[column] > 1:
            while distinct[index] in counts:
                distinct[index] += f"_{index + 1}"
            counts[distinct[index]] = 1
    return distinct


def attribute_names(names: Sequence[str], reserved: Collection[str]) -> dict[str, str]:
    """The output name of each column. A reserved name gets the prefix ``input_`` until it is free.

    Names are compared without regard to case, as Spark compares them.

    >>> attribute_names(["Weight", "input_weight", "road"], EDGE_COLUMNS)
    {'Weight': 'input_input_Weight', 'input_weight': 'input_weight', 'road': 'road'}
    """
    own = {column.lower() for column in names}
    taken = {column.lower() for column in reserved}
    renamed = {}
    for column in names:
        output = column
        while output.lower() in taken or (output != column and output.lower() in own):
            output = f"input_{output}"
        taken.add(output.lower())
        renamed[column] = output
    return renamed


def names_both_ends(cells: Sequence[str], *, exactly: bool = False) -> bool:
    """Whether a line of text holds a usual name for the source and another for the target."""
    find = named_exactly if exactly else named_like
    words = [cell for cell in cells[:_SEARCHED_CELLS] if not cell.isdecimal()]
    sources = find(SOURCE, words)
    return bool(sources and set(find(TARGET, words)) - set(sources))


def named_ends(names: Sequence[str], *, exactly: bool = False) -> tuple[str, str] | None:
    """The source and the target column, if the usual names leave no doubt."""
    find = named_exactly if exactly else named_like
    sources, targets = find(SOURCE, names), find(TARGET, names)
    is_clear = len(sources) == len(targets) == 1 and sources != targets
    return (sources[0], targets[0]) if is_clear else None


def is_column_word(cell: str) -> bool:
    """Whether a cell is made of words that name columns, such as ``node_1`` or ``Cost``."""
    known = WEIGHT.union(*SOURCE, *TARGET, FILLER, OTHER_ENDS, "ab")
    words = words_of(re.sub(r"\d+$", "", cell))
    return words <= known and any(len(word) > 1 or word == "w" for word in words)


def find_column(choice: str | int | None, flag: str, names: list[str], name: str) -> str | None:
    """The column that an option means: by exact name, by name in any case, or by position."""
    if choice is None or choice in names:
        return None if choice is None else str(choice)
    if isinstance(choice, str):
        alike = [column for column in names if column.strip().lower() == choice.strip().lower()]
        if len(alike) == 1:
            return alike[0]
    if str(choice).isdecimal() and 1 <= int(choice) <= len(names):
        return names[int(choice) - 1]
    raise InputError(
        f"{name} has no column {choice!r} for {flag}. "
        f"Give one of {listed(names)}, or a position from 1 to {len(names)}."
    )


def _may_weigh(field: pa.Field, sample: pa.Table, graph_format: GraphFormat) -> bool:
    """An attribute of a graph's edges needs a weight's name, or numbers."""
    if field.name.lower() in graph_format.drawn:
        return False
    if words_of(field.name) & WEIGHT or field.name in graph_format.weights or is_number(field.type):
        return True
    cells = Values(field.name, sample[field.name]).distinct
    return pa.types.is_duration(field.type) or mostly_numeric(sorted(cells), units=True)


def _warn_if_unnamed(weight: Values, graph_format: GraphFormat | None, name: str) -> None:
    """Names of strengths and of labels get their warnings in ``graph_warnings``."""
    if words_of(weight.name) & (WEIGHT | STRENGTH | SERIAL | {"hop", "hops"}):
        return
    if graph_format is not None and weight.name not in graph_format.weights:
        why = "only because the edges have no other number"
    elif weight.has_name and len(weight.cells) >= _COUNTED_ROWS and counts_rows(weight.cells):
        why = "but it counts the rows"
    else:
        return
    input_warnings.warn(
        name,
        "weight",
        f"'{weight.name}' was read as a length, {why}. Pass --weight {shlex.quote(weight.name)} "
        "if it is one, or --unweighted if it is not.",
    )


def _weight_beside_cost(fields: list[pa.Field], cost: str | None, name: str) -> str | None:
    """The cost column is the weight too if it is named so, or if no other column could be."""
    others = [field for field in fields if field.name != cost]
    if cost is None or len(others) == len(fields):
        return _usual_weight(fields, name)
    if words_of(cost) == {"weight"} or not _weight_candidates(others)[0]:
        return cost
    weight = _usual_weight(others, name)
    if words_of(cost) & WEIGHT and not words_of(str(weight)) & WEIGHT:
        input_warnings.warn(
            name,
            "weight",
            f"the weights were read from '{weight}', since '{cost}' is the cost. "
            "Name the right column with --weight, which may be the cost's.",
        )
    return weight


def _usual_weight(fields: list[pa.Field], name: str) -> str | None:
    candidates, possible = _weight_candidates(fields)
    if possible and not candidates:
        raise InputError(
            f"{name}: no weights were recognised in {listed(possible)}. "
            "Name the weight column with --weight, or count hops with --unweighted."
        )
    return only(candidates, "weight", "--weight, or count hops with --unweighted", name)


def _weight_candidates(fields: list[pa.Field]) -> tuple[list[str], list[str]]:
    """The columns named weight, else those named like a weight, else those with numbers.

    Also all the columns that their names do not rule out.
    """
    possible = [field for field in fields if not _is_never_weight(field.name)]
    possible = [f for f in possible if not names_reverse_weight(f.name)] or possible
    possible = [f for f in possible if direction_kind(f.name) is None]
    kinds = {
        f.name: f.type.value_type if pa.types.is_dictionary(f.type) else f.type for f in possible
    }
    numeric = [column for column, kind in kinds.items() if is_number(kind)]
    readable = numeric + [c for c, k in kinds.items() if is_text(k) or pa.types.is_duration(k)]
    candidates = (
        [column for column in kinds if words_of(column) == {"weight"}]
        or [column for column in kinds if column in readable and words_of(column) & WEIGHT]
        or numeric
    )
    return candidates, list(kinds)


def _is_never_weight(column: str) -> bool:
    """``start_time`` is no weight, but ``end_to_end_latency`` may be."""
    if names_an_id(column):
        return True
    words = words_of(column)
    return bool(words & NEVER_WEIGHT) and not words & (WEIGHT - {"time", "ms", "w"})
