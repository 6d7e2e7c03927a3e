"""XML, passed to a format's handlers block by block."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Protocol
from xml.parsers import expat

from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import blocks

_ELEMENT_BYTES = 420  # the least that a reader holds for a node or an edge


class Handlers(Protocol):
    text: list[str]  # gets the characters between tags

    def start(self, name: str, tags: dict[str, str], /) -> None: ...

    def end(self, name: str, /) -> None: ...

    def entity(self, *_: object) -> None:
        """Must raise, since an entity can expand without limit or name another file."""


def admit_elements(file: Source) -> None:
    """Refuse a graph that is too large for memory. Counting tags is far quicker than parsing."""
    count = 0
    for block in blocks(file, markup=True):
        count += block.data.count(b"<node ") + block.data.count(b"<edge ")
        file.hold("elements", _ELEMENT_BYTES * count, f"its first {count:,} nodes and edges")


def parse_xml(
    file: Source,
    parser: expat.XMLParserType,
    handlers: Handlers,
    after_block: Callable[[], None] = lambda: None,
) -> None:
    parser.buffer_text = True
    parser.StartElementHandler = handlers.start
    parser.EndElementHandler = handlers.end
    parser.CharacterDataHandler = handlers.text.append
    parser.EntityDeclHandler = handlers.entity
    try:
        for block in blocks(file, markup=True):
            data = block.data
            if block.first_line == 1:  # XML allows nothing before its declaration
                data = re.sub(rb"\A(\s*)<\?xml[^>\n]*\?>", rb"\1", data)
            parser.Parse(data, False)
            after_block()
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise file.damaged(f"bad XML, {error}") from error
