"""Chooses the source, target and weight columns of an edge table from its schema alone."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import is_number, is_text
from spanner_lib.options import ReadOptions

logger = logging.getLogger(__name__)

EDGE_COLUMNS = ("src", "dst", "weight", "spanner_phase", "girth")
VERTEX_COLUMNS = ("id", "component", "radius", "landmark")

_SEARCHED_CELLS = 200  # a longer line belongs to a matrix


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


# A word of the first set marks an end in any name ("origin_zone"); one of the second only alone.
_SOURCE = _vocabulary("src source from origin orig"), _vocabulary("u start init sender von")
_TARGET = (
    _vocabulary("dst target to destination dest tgt"),
    _vocabulary("v end term receiver recipient nach"),
)
_FILLER = _vocabulary("node vertex id station stop")
_WEIGHT = _vocabulary(
    "weight weights w wt cost costs distance dist length len time traveltime duration latency "
    "delay rtt km miles meters metres minutes mins seconds secs hours ms price fare"
)
_NEVER_WEIGHT = _vocabulary(
    "id edgeid osmid key index unnamed label name type kind category class color colour relation "
    "relationship timestamp ts unix epoch date datetime year created updated start end departure "
    "arrival lat lon latitude longitude geometry note notes comment description"
)
_ROW_LABELS = _vocabulary("id index unnamed key row edge level 0 date datetime timestamp year")
_OTHER_ENDS = _vocabulary("parent child head tail follower followee citing cited user name")


@dataclass(frozen=True)
class Columns:
    """The input's names for the ends and the weight, and the output name of each other column."""

    src: str
    dst: str
    weight: str | None
    attributes: dict[str, str]
    reverse_weight: str | None = None  # this and the next are also among the attributes
    two_way: str | None = None

    def __str__(self) -> str:
        weight = "every weight 1" if self.weight is None else f"weight '{self.weight}'"
        return f"edges from '{self.src}' to '{self.dst}', {weight}"


def choose_columns(schema: pa.Schema, options: ReadOptions, name: str) -> Columns:
    """Choose by the options, then by the usual names, then by position. Refuse where unclear."""
    names = schema.names
    if repeated := [column for column, count in Counter(names).items() if count > 1]:
        raise InputError(f"{name} has several columns named {_listed(repeated)}. Rename them.")
    if len(names) < 2:
        raise InputError(
            f"{name} needs a source and a target column, but its columns are: {_listed(names)}."
        )
    src = _find(options.src, "--src", names, name)
    dst = _find(options.dst, "--dst", names, name)
    weight = _find(options.weight, "--weight", names, name)
    given = [column for column in (src, dst, weight) if column is not None]
    if len(set(given)) < len(given):
        raise InputError(f"{name}: --src, --dst and --weight must name different columns.")

    free = [column for column in names if column not in given]
    if src is None:
        src = _only(_named_like(_SOURCE, free), "source", "--src", name)
    if dst is None:
        dst = _only(_named_like(_TARGET, free), "target", "--dst", name)
    if src is None or dst is None:
        src, dst = _by_position(src, dst, free, name)
    if options.src is None and options.dst is None:
        _question_ends(src, dst, free, name)
    if weight is None and not options.unweighted:
        weight = _usual_weight([f for f in schema if f.name not in (src, dst)], name)
    others = [column for column in names if column not in (src, dst, weight)]
    return Columns(src, dst, weight, attribute_names(others, EDGE_COLUMNS))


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
    sources = find(_SOURCE, words)
    return bool(sources and set(find(_TARGET, words)) - set(sources))


def is_column_word(cell: str) -> bool:
    """Whether a cell is made of words that name columns, such as ``node_1`` or ``Cost``."""
    known = _WEIGHT.union(*_SOURCE, *_TARGET, _FILLER, _OTHER_ENDS, "ab")
    words = _words(re.sub(r"\d+$", "", cell))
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
        f"Give one of {_listed(names)}, or a position from 1 to {len(names)}."
    )


def _words(column: str) -> set[str]:
    """``"FromNodeId"`` and ``"from_node_id"`` both give from, node and id."""
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower()))


def _named_like(end: tuple[frozenset[str], frozenset[str]], names: Sequence[str]) -> list[str]:
    """The columns whose names fit an end best."""
    loosely = (c for c in names if _words(c) & end[0] and not _words(c) & _WEIGHT)
    return _named_exactly(end, names) or list(loosely)


def _named_exactly(end: Sequence[frozenset[str]], names: Sequence[str]) -> list[str]:
    for words in end:
        pattern = "({0})*({1})({0})*".format("|".join(_FILLER), "|".join(words))
        if exact := [c for c in names if re.fullmatch(pattern, re.sub(r"[\W_]", "", c).lower())]:
            return exact
    return []


def _only(candidates: list[str], role: str, flag: str, name: str) -> str | None:
    if len(candidates) > 1:
        raise InputError(
            f"{name}: the {role} could be any of {_listed(candidates)}. Choose one with {flag}."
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


def _could_hold_ids(free: list[str], needed: int) -> list[str]:
    if len(free) > needed:
        free = [c for c in free if not (_words(c) <= _ROW_LABELS and len(c) != 1)]
    return [column for column in free if column.lower() not in _WEIGHT - {"w"}]


def _question_ends(src: str, dst: str, free: list[str], name: str) -> None:
    """Names such as ``valid_from`` and ``data_source`` only look like ends."""
    leading = _could_hold_ids(free, 2)[:2]
    ends = ((src, _SOURCE), (dst, _TARGET))
    named = [column for column, end in ends if _named_like(end, [column])]
    certain = all(_named_exactly(end[:1], [column]) for column, end in ends)
    if named and not certain and not set(named) & set(leading):
        logger.warning(
            "%s: edges were read from '%s' to '%s', passing over %s. "
            "Name the right columns with --src and --dst.",
            *(name, src, dst, _listed(leading)),
        )


def _usual_weight(fields: list[pa.Field], name: str) -> str | None:
    """The column named weight, else the one named like a weight, else the one with numbers."""
    possible = [field for field in fields if not _is_never_weight(field.name)]
    kinds = {
        f.name: f.type.value_type if pa.types.is_dictionary(f.type) else f.type for f in possible
    }
    numeric = [column for column, kind in kinds.items() if is_number(kind)]
    readable = [column for column, kind in kinds.items() if _may_measure(kind)]
    candidates = (
        [column for column in kinds if _words(column) == {"weight"}]
        or [column for column in readable if _words(column) & _WEIGHT]
        or numeric
    )
    if possible and not candidates:
        raise InputError(
            f"{name}: no weights were recognised in {_listed(kinds)}. "
            "Name the weight column with --weight, or count hops with --unweighted."
        )
    return _only(candidates, "weight", "--weight, or count hops with --unweighted", name)


def _may_measure(kind: pa.DataType) -> bool:
    """A duration is refused later, with its remedy. Passing it over would pick another column."""
    return is_number(kind) or is_text(kind) or pa.types.is_duration(kind)


def _is_never_weight(column: str) -> bool:
    """``start_time`` is no weight, but ``end_to_end_latency`` may be."""
    words = _words(column)
    return bool(words & _NEVER_WEIGHT) and not words & (_WEIGHT - {"time", "ms", "w"})


def _listed(names: Iterable[str]) -> str:
    shown = [f"'{column}'" for column in names]
    return ", ".join(shown if len(shown) <= 20 else [*shown[:20], "..."]) or "none"
