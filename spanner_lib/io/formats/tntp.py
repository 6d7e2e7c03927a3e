"""TNTP, the format of the Transportation Networks collection: the links of a ``_net`` file."""

from __future__ import annotations

import re
from dataclasses import replace

from spanner_lib.errors import InputError
from spanner_lib.io.gate.numerals import looks_numeric
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.source import Source
from spanner_lib.io.text.records import Records, content_lines, opening_lines

_STANDARD = "init_node term_node capacity length free_flow_time b power speed toll link_type"
_MARK = re.compile(r"(?i)<(number of (zones|nodes|links)|first thru node|end of metadata)>")
_METADATA = re.compile(r"<([^>]*)>\s*(.*)")
_LINK = re.compile(r"\d+\s+\d+(\s+[^\s;]+)*\s*;?")
_SPACED_NAME = re.compile(r"(?i)(?:init|term) node|free flow time|speed limit|link type|\S+")


def recognises(file: Source) -> bool:
    texts = opening_lines(file)
    first = next((text for text in texts if not text.startswith("~")), "")
    if first.startswith("<"):
        return any(map(_MARK.match, texts))
    return bool(first) and texts[0].startswith("~") and _LINK.fullmatch(first) is not None


def read(source: Source) -> RawGraph:
    file = source.only_part("a TNTP network")
    records = Records(file)
    metadata: dict[str, str] = {}
    headings: list[str] = []
    names: list[str] = []
    for line, text in content_lines(file):
        if text.startswith("~"):
            if not names:
                headings = [*headings[-40:], text[1:]]
        elif not names and (entry := _METADATA.match(text)):
            metadata[entry[1].strip().upper()] = entry[2]
        elif cells := text.rstrip("; \t").split():
            if not names:
                _refuse_other_tables(cells, file)
                if not any(map(looks_numeric, cells)):
                    headings = [*headings[-40:], text]
                    continue
                fields = len(_fields(text))
                is_headed = any(len(_fields(heading)) == fields for heading in headings)
                names = _names(headings, max(len(cells), fields if is_headed else 0))
            if len(cells) < len(names):
                cells = _between_tabs(text, len(names)) or cells
            if len(cells) != len(names):
                raise InputError(
                    f"{file.name}, line {line}: expected {len(names)} fields but found "
                    f"{len(cells)} ({text[:60]!r}). Complete or remove the link, and check that "
                    "the file is not truncated."
                )
            records.add(line, dict(zip(names, cells, strict=True)))
    declared = re.match(r"\d{1,30}", metadata.get("NUMBER OF LINKS", "").replace(",", ""))
    if declared and int(declared[0]) != len(records.lines):
        raise InputError(
            f"{file.name} declares {int(declared[0]):,} links, but has {len(records.lines):,}. "
            "If the file is not truncated, correct its <NUMBER OF LINKS>."
        )
    first_thru = re.match(r"\d{1,30}", metadata.get("FIRST THRU NODE", "").replace(",", ""))
    graph = records.graph("a TNTP network")
    if first_thru and int(first_thru[0]) > 1:
        return replace(graph, first_thru_node=int(first_thru[0]))
    return graph


def _fields(text: str) -> list[str]:
    """What lies between tabs, empty or not. One tab may come before the closing semicolon."""
    fields = text.lstrip().removesuffix(";").rstrip(" ").removesuffix("\t").split("\t")
    return [field.strip() for field in fields]


def _between_tabs(text: str, width: int) -> list[str] | None:
    """The cells of a link that leaves some empty, if its tabs show which."""
    fields = _fields(text)
    return fields if len(fields) == width else None


def _refuse_other_tables(cells: list[str], file: Source) -> None:
    words = [cell.lower() for cell in cells]
    is_trips = len(words) == 2 and words[0] == "origin" and words[1].isdecimal()
    if is_trips or words[1:] == ["x", "y"]:
        raise InputError(
            f"{file.name} is a TNTP table of {'trips' if is_trips else 'nodes'}, and has no "
            "links. Give the network, whose name usually ends in _net.tntp."
        )


def _names(headings: list[str], width: int) -> list[str]:
    """The last heading that names every column, or else the format's standard names."""
    for heading in reversed(headings):
        text = heading.strip("~; \t")
        for cells in (text.split("\t"), re.split(r"\s{2,}|\t", text), _SPACED_NAME.findall(text)):
            names = [cell.strip() for cell in cells if cell.strip()]
            if len(set(names)) == len(names) == width and not any(map(looks_numeric, names)):
                return names
    standard = _STANDARD.split()
    return [standard[i] if i < len(standard) else f"column_{i + 1}" for i in range(width)]
