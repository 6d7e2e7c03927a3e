"""Chooses the source, target and weight columns of an edge table, by name and by content."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io import notices
from spanner_lib.io.arrays import is_number, is_text
from spanner_lib.io.gate.row_ids import opens_with_row_id
from spanner_lib.io.gate.vocabulary import (
    FILLER,
    NEVER_WEIGHT,
    OTHER_ENDS,
    ROW_LABELS,
    SOURCE,
    TARGET,
    WEIGHT,
    direction_kind,
    names_reverse_weight,
    words_of,
)
from spanner_lib.options import ReadOptions

EDGE_COLUMNS = ("src", "dst", "weight", "spanner_phase", "girth")
VERTEX_COLUMNS = ("id", "component", "radius", "landmark")

_SEARCHED_CELLS = 200  # a longer line belongs to a matrix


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

    @property
    def separate_cost(self) -> str | None:
        """The cost column, unless each edge's cost is its own weight."""
        return self.cost if self.cost in self.attributes else None

    def __str__(self) -> str:
        weight = "every weight 1" if self.weight is None else f"weight '{self.weight}'"
        return f"edges from '{self.src}' to '{self.dst}', {weight}"


def choose_columns(
    schema: pa.Schema, options: ReadOptions, name: str, sample: pa.Table | None = None
) -> Columns:
    """Choose by the options, then by the usual names, then by position. Refuse where unclear.

    ``sample`` holds some of the rows. It shows whether the first column only numbers them.
    """
    names = schema.names
    if repeated := [column for column, count in Counter(names).items() if count > 1]:
        raise InputError(f"{name} has several columns named {listed(repeated)}. Rename them.")
    if len(names) < 2:
        raise InputError(
            f"{name} needs a source and a target column, but its columns are: {listed(names)}."
        )
    src = _find(options.src, "--src", names, name)
    dst = _find(options.dst, "--dst", names, name)
    weight = _find(options.weight, "--weight", names, name)
    given = [column for column in (src, dst, weight) if column is not None]
    if len(set(given)) < len(given):
        raise InputError(f"{name}: --src, --dst and --weight must name different columns.")
    reverse = _find(options.reverse_weight, "--reverse-weight", names, name)
    two_way = _find(options.two_way_column, "--two-way", names, name)
    keep = _find(options.keep, "--keep", names, name)
    if keep in given:
        raise InputError(f"{name}: --keep must name another column than --src, --dst and --weight.")
    spoken_for = [column for column in (reverse, two_way, keep) if column is not None]
    cost = _find(options.cost, "--cost", names, name)
    if cost is not None and cost in (src, dst):
        raise InputError(f"{name}: --cost must name another column than --src and --dst.")
    given += spoken_for

    free = [column for column in names if column not in (*given, cost)]
    if src is None:
        src = _only(_named_like(SOURCE, free), "source", "--src", name)
    if dst is None:
        dst = _only(_named_like(TARGET, free), "target", "--dst", name)
    if src is None and dst is None:
        src, dst = _matrix_indices(free)
    if src is None and dst is None and sample is not None:
        leading = _could_hold_ids(free, 2)
        if len(leading) > 2 and _passes_over_first(leading, sample, name):
            free.remove(leading[0])
            spoken_for.append(leading[0])
    if src is None or dst is None:
        src, dst = _by_position(src, dst, free, name)
    if options.src is None and options.dst is None:
        _question_ends(src, dst, free, name)
    if weight is None and not options.unweighted:
        fields = [field for field in schema if field.name not in (src, dst, *spoken_for)]
        weight = _weight_beside_cost(fields, cost, name)
    used = (src, dst) if options.strength else (src, dst, weight)
    others = attribute_names([column for column in names if column not in used], EDGE_COLUMNS)
    return Columns(src, dst, weight, others, reverse, two_way, keep, cost)


def attribute_names(names: Sequence[str], reserved: Collection[str]) -> dict[str, str]:
    """The output name of each column: its own, behind as many ``input_`` as set it apart.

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
    find = _named_exactly if exactly else _named_like
    words = [cell for cell in cells[:_SEARCHED_CELLS] if not cell.isdecimal()]
    sources = find(SOURCE, words)
    return bool(sources and set(find(TARGET, words)) - set(sources))


def named_ends(names: Sequence[str], *, exactly: bool = False) -> tuple[str, str] | None:
    """The source and the target column, if the usual names leave no doubt."""
    find = _named_exactly if exactly else _named_like
    sources, targets = find(SOURCE, names), find(TARGET, names)
    is_clear = len(sources) == len(targets) == 1 and sources != targets
    return (sources[0], targets[0]) if is_clear else None


def is_column_word(cell: str) -> bool:
    """Whether a cell is made of words that name columns, such as ``node_1`` or ``Cost``."""
    known = WEIGHT.union(*SOURCE, *TARGET, FILLER, OTHER_ENDS, "ab")
    words = words_of(re.sub(r"\d+$", "", cell))
    return words <= known and any(len(word) > 1 or word == "w" for word in words)


def _find(choice: str | int | None, flag: str, names: list[str], name: str) -> str | None:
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


def _named_like(end: tuple[frozenset[str], frozenset[str]], names: Sequence[str]) -> list[str]:
    """The columns whose names fit an end best."""
    loosely = (c for c in names if words_of(c) & end[0] and not words_of(c) & WEIGHT)
    return _named_exactly(end, names) or list(loosely)


def _named_exactly(end: Sequence[frozenset[str]], names: Sequence[str]) -> list[str]:
    for words in end:
        pattern = "({0})*({1})({0})*".format("|".join(FILLER), "|".join(words))
        if exact := [c for c in names if re.fullmatch(pattern, re.sub(r"[\W_]", "", c).lower())]:
            return exact
    return []


def _only(candidates: list[str], role: str, flag: str, name: str) -> str | None:
    if len(candidates) > 1:
        raise InputError(
            f"{name}: the {role} could be any of {listed(candidates)}. Choose one with {flag}."
        )
    return candidates[0] if candidates else None


def _by_position(src: str | None, dst: str | None, free: list[str], name: str) -> tuple[str, str]:
    """Give the ends that have no usual name the first columns that could hold vertex ids."""
    free = [column for column in free if column not in (src, dst)]
    needed = (src is None) + (dst is None)
    free = _could_hold_ids(free, needed)
    if len(free) < needed:
        raise InputError(
            f"{name}: cannot tell which columns hold the source and the target. "
            "Name them with --src and --dst."
        )
    spare = iter(free)
    return next(spare) if src is None else src, next(spare) if dst is None else dst


def _matrix_indices(free: list[str]) -> tuple[str | None, str | None]:
    """A matrix in long form names its ends ``row`` and ``column``."""
    by_name = {column.lower(): column for column in free}
    column = by_name.get("column") or by_name.get("col")
    return (by_name["row"], column) if column and "row" in by_name else (None, None)


def _passes_over_first(leading: list[str], sample: pa.Table, name: str) -> bool:
    """Whether the first of these columns is a row id. Without a header, warn and say no."""
    first, second, third = leading[:3]
    if words_of(third) & WEIGHT or not opens_with_row_id(sample, leading):
        return False
    if first != "column_1":
        return True
    notices.warn(
        name,
        "ends",
        f"'{first}' was read as the source, but it has a new value in each row, as a row number "
        f"does. If the ends are '{second}' and '{third}', pass --src 2 --dst 3. If not, pass "
        "--src 1 --dst 2.",
    )
    return False


def _could_hold_ids(free: list[str], needed: int) -> list[str]:
    if len(free) > needed:
        free = [c for c in free if not (words_of(c) <= ROW_LABELS and len(c) != 1)]
    return [column for column in free if column.lower() not in WEIGHT - {"w"}]


def _question_ends(src: str, dst: str, free: list[str], name: str) -> None:
    """Names such as ``valid_from`` and ``data_source`` only look like ends."""
    leading = _could_hold_ids(free, 2)[:2]
    ends = ((src, SOURCE), (dst, TARGET))
    named = [column for column, end in ends if _named_like(end, [column])]
    certain = all(_named_exactly(end[:1], [column]) for column, end in ends)
    if named and not certain and not set(named) & set(leading):
        notices.warn(
            name,
            "ends",
            f"edges were read from '{src}' to '{dst}', passing over {listed(leading)}. "
            "Name the right columns with --src and --dst.",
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
        notices.warn(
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
    return _only(candidates, "weight", "--weight, or count hops with --unweighted", name)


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
    words = words_of(column)
    return bool(words & NEVER_WEIGHT) and not words & (WEIGHT - {"time", "ms", "w"})


def listed(names: Iterable[str]) -> str:
    shown = [f"'{column}'" for column in names]
    return ", ".join(shown if len(shown) <= 20 else [*shown[:20], "..."]) or "none"
