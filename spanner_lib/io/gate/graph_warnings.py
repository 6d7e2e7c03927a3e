"""Signs that an export means something else than what was read. Every input is judged here.

Each warning gives its evidence and the flag that settles it. None may fire on a clean file, or
people would learn to ignore them.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable, Iterator, Mapping

from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.point_signs import is_latitude, is_longitude
from spanner_lib.io.gate.profile import MOST_MARKS, Profile
from spanner_lib.io.gate.shortcuts import find_shortcuts
from spanner_lib.io.gate.vocabulary import (
    SERIAL,
    STRENGTH,
    WEIGHT,
    direction_kind,
    marks_backward,
    names_reverse_weight,
    words_of,
)
from spanner_lib.options import ReadOptions

CodeAndText = tuple[str, str]  # a warning's code and its text

_MEANS_BOTH_WAYS = {
    "one-way": r"false|no|n|f|0|b|both",
    "two-way": r"true|yes|y|t|1",
    "direction": r"both.*|two.?way|bi.*|b|undirected|0|2",
}
_PLACEHOLDERS = {2.0**bits - less for bits in (15, 16, 31, 32, 63, 64) for less in (0, 1)}
_MOST_NAMED = 50  # rows


def signs_of_misreading(
    profile: Profile, columns: Columns | None, options: ReadOptions, connectivity: str = "strong"
) -> Iterator[CodeAndText]:
    """The warnings about weights and directions.

    ``connectivity`` is that of the guarantee. If it is "weak", no trip needs a way back, so a table
    that lists each link in only one direction gets no warning.
    """
    if columns is not None and options.dst is None and (flags := options.for_edges):
        yield from _coordinate_as_end(columns, flags[0])
    if not (options.unweighted or options.strength):
        yield from _placeholder_weight(profile)
        if columns is not None and columns.weight is not None:
            yield from _zeros(profile, options)
            yield from _not_a_length(columns.weight, profile, options)
    if not (options.undirected or options.two_way or options.reverse_weight is not None):
        yield from [*_unused_directions(profile, columns)] or (
            _listed_once(profile) if connectivity == "strong" else ()
        )
    if not options.undirected and options.reverse_weight is None:
        yield from _backward_rows(profile, columns)


def wrong_ends(
    profile: Profile, dropped: Mapping[str, int], columns: Columns | None
) -> Iterator[CodeAndText]:
    """What the whole table says against ends that were guessed from its first rows."""
    if columns is None or not columns.are_ends_guessed:
        return
    read, fix = f"from '{columns.src}' to '{columns.dst}'", "Name the ends with --src and --dst."
    if (parallel := dropped.get("parallel", 0)) > max(profile.edges, 4):
        left = f"which leaves {profile.edges:,} edges {read}"
        yield "parallel", f"{parallel:,} rows were dropped as parallel, {left}. {fix}"
    elif profile.edges >= 5 and profile.dead_ends == profile.vertices:
        yield "ends", f"edges were read {read}, which share no value. {fix}"


def far_too_short(
    profile: Profile, options: ReadOptions, show: Callable[[int], str]
) -> Iterator[CodeAndText]:
    """Warn of rows that are far shorter than the rest of the table implies.

    ``show`` puts a vertex in words. Strengths are not judged, since they need not obey the triangle
    inequality.
    """
    if profile.excerpt is None or options.strength:
        return
    if (found := find_shortcuts(profile.excerpt(), profile.edges)) is None:
        return
    count = len(found.src)
    named = [
        f"{show(int(src))} -> {show(int(dst))} ({weight:g})"
        for src, dst, weight in zip(*(column[:_MOST_NAMED] for column in found[1:]), strict=True)
    ]
    more = f", and {count - len(named):,} more" * (count > len(named))
    yield (
        "shortcuts",
        f"{count:,} of {profile.edges:,} edges {'is' if count == 1 else 'are'} far shorter than "
        f"the rest of the table implies, and so will shorten many routes: {', '.join(named)}{more}"
        ". Correct or remove such rows, or pass --no-edge with a weight that stands for no route. "
        "If they are right, pass --accept shortcuts.",
    )


def _coordinate_as_end(columns: Columns, flag: str) -> Iterator[CodeAndText]:
    for end in (columns.src, columns.dst):
        if is_latitude(end) or is_longitude(end):
            warning = (
                f"{flag} applies to edges, so its rows were read as edges, with '{end}' as an end."
            )
            yield "points", f"{warning} If they are places, leave out {flag}, or pass --points."
            return


def _placeholder_weight(profile: Profile) -> Iterator[CodeAndText]:
    value, count = profile.heaviest, profile.heaviest_edges
    shown = f"{value:.0f}" if value.is_integer() and value < 1e16 else repr(value)
    is_usual = value in _PLACEHOLDERS or bool(re.fullmatch(r"9{3,}(\.9+)?|10{4,}|1e\+\d+", shown))
    least_count, least_gap = (2, 5) if is_usual else (3, 100)
    if value >= 1e4 * profile.runner_up:
        least_count = 2
    if value in _PLACEHOLDERS and value >= 1e4 * profile.runner_up and profile.edges > 3:
        least_count = 1  # no measurement is the largest integer by chance
    if count >= least_count and 0 < least_gap * profile.runner_up <= value:
        yield (
            "no-route",
            f"{count:,} {'edge has' if count == 1 else 'edges have'} the weight {shown}, far "
            f"above the next, {profile.runner_up:g}. If it stands for no route, pass --no-edge "
            f"{shown}.",
        )


def _zeros(profile: Profile, options: ReadOptions) -> Iterator[CodeAndText]:
    """Warn of many weights of 0. The reader of a dense matrix has a stricter rule of its own."""
    if options.zeros != "edge" and profile.zero_edges > max(2, profile.edges / 20):
        yield (
            "zeros",
            f"{profile.zero_edges:,} of {profile.edges:,} edges have the weight 0, and so are "
            "free shortcuts. Pass --no-edge 0 if 0 means no route, or --zeros edge if it is a "
            "weight.",
        )


def _not_a_length(column: str, profile: Profile, options: ReadOptions) -> Iterator[CodeAndText]:
    words = words_of(column)
    if words & (WEIGHT | {"hop"}) or profile.lightest == profile.heaviest:
        return
    if words & STRENGTH:
        yield (
            "strength",
            f"'{column}' was read as a length, so its largest values are the longest edges. If "
            "larger means closer, as for a count or a capacity, pass --strength. To ignore it, "
            "pass --unweighted.",
        )
    elif words & SERIAL and options.weight is None:
        yield (
            "weight",
            f"'{column}' was read as a length, but its name suggests a label. Pass --unweighted "
            f"if it is one, or --weight {shlex.quote(column)} if it is a length.",
        )


def _unused_directions(profile: Profile, columns: Columns | None) -> Iterator[CodeAndText]:
    for column in filter(names_reverse_weight, columns.attributes if columns else ()):
        if profile.count_reversed() < profile.edges:
            yield (
                "direction",
                f"each row was read as one direction, but '{column}' looks like the weight of the "
                f"way back. If it is, pass --reverse-weight {shlex.quote(column)}.",
            )
    for column, marks in profile.marks.items():
        both_ways = _both_way_marks(column, marks)
        if both_ways and len(marks) <= MOST_MARKS:
            mark = both_ways[0]
            yield (
                "direction",
                f"'{column}' is {mark} for {marks[mark]:,} of the edges that have no reverse. If "
                f"such rows run both ways, pass --two-way {shlex.quote(f'{column}={mark}')}.",
            )
        elif direction_kind(column) == "one-way" and any(marks) and len(marks) <= MOST_MARKS:
            marked = sum(count for mark, count in marks.items() if mark)
            if (blanks := profile.edges - profile.count_reversed() - marked) > 0:
                yield (
                    "direction",
                    f"'{column}' is blank for {blanks:,} of the edges that have no reverse. If "
                    f"such rows run both ways, pass --two-way {shlex.quote(f'{column}=')}.",
                )


def _both_way_marks(column: str, marks: Mapping[str, int]) -> list[str]:
    pattern = _MEANS_BOTH_WAYS[direction_kind(column) or "direction"]
    return sorted(mark for mark in marks if re.fullmatch(pattern, mark.lower()))


def _backward_rows(profile: Profile, columns: Columns | None) -> Iterator[CodeAndText]:
    for column, marks in profile.marks.items():
        is_read = columns is not None and column == columns.two_way
        for mark in sorted(marks) if len(marks) <= MOST_MARKS and not is_read else ():
            if marks_backward(column, mark):
                both_ways = (_both_way_marks(column, marks) or ["B" if mark != "-1" else "0"])[0]
                yield (
                    "direction",
                    f"'{column}' is {mark} for {marks[mark]:,} of the edges that have no reverse. "
                    "If such rows run from the target to the source, pass --two-way "
                    f"{shlex.quote(f'{column}={both_ways}')}, which reads them so.",
                )


def _listed_once(profile: Profile) -> Iterator[CodeAndText]:
    """Warn if the table seems to list two-way links in only one direction.

    Almost no edge then has a reverse. A true one-way network differs in two ways: few of its
    vertices are dead ends, and if it is dense, some edges have a reverse by chance.
    """
    if profile.edges < 5:
        return
    is_broken_up = profile.dead_ends >= profile.vertices / 10
    beats_chance = (profile.edges / profile.vertices) ** 2 >= 10 and not profile.has_reverses
    if (is_broken_up or beats_chance) and profile.count_reversed() <= profile.edges / 50:
        yield (
            "undirected",
            f"{profile.count_reversed():,} of {profile.edges:,} edges have a reverse. If each row "
            "is a link that runs both ways, pass --undirected. If the edges really are one-way, "
            "pass --distance one-way.",
        )
