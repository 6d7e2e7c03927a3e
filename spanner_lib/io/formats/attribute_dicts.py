"""The edge list that NetworkX writes: two ids, then a Python dict of the edge's attributes."""

from __future__ import annotations

import ast
import re
from contextlib import suppress

from spanner_lib.errors import InputError
from spanner_lib.io.gate.columns import attribute_names
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.memory import admit
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import admit_text
from spanner_lib.io.text.records import Records, content_lines, opening_lines

_DICT = re.compile(r"""[ \t,;|]\{\s*(?:\}|['"]|\d+:)""")
_SPACED_ID = re.compile(r"\([^()]*\)(?!\S)|\S+")  # the nodes of a grid are tuples
_ONE_NUMBER = re.compile(r"\{'(\w+)': (-?\d+(?:\.\d+)?)\}")
_STRING_OR_OBJECT = re.compile(r"""('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|<[^<>]*>""")
_WRAPPER = re.compile(r"(np|numpy)\.(float|u?int|bool|str|longdouble)\w*|float|int|Decimal")
_TREE_BYTES = 400  # of a syntax tree, for each character of its source


def recognises(file: Source) -> bool:
    return any(_split(text) for text in opening_lines(file, 1))


def read(source: Source) -> RawGraph:
    file = source.only_part("a NetworkX edge list")
    admit_text(file)
    records = Records(file)
    for line, text in content_lines(file):
        if len(text) > 10_000:
            admit(file.name, _TREE_BYTES * len(text), f"line {line}")
        parts = _split(text)
        attributes = _attributes(parts[2]) if parts else None
        if parts is None or attributes is None:
            raise InputError(
                f"{file.name}, line {line}: expected two ids and a dict, as in "
                f"a b {{'weight': 2}}, but found {text[:60]!r}. Correct the line, and check that "
                "the file is not truncated. Ids with spaces need another delimiter."
            )
        cells = {f".{key}": value for key, value in attributes.items()}  # a key may be "src"
        records.add(line, {"src": parts[0], "dst": parts[1], **cells})
    keys = [name[1:] for name in records.columns if name.startswith(".")]
    for key, name in attribute_names(keys, ["src", "dst"]).items():
        records.columns[name] = records.columns.pop(f".{key}")
    return records.graph("a NetworkX edge list", ("src", "dst"))


def _split(text: str) -> tuple[str, str, str] | None:
    """The two ids, and the text from the opening brace on."""
    if (start := _DICT.search(text)) is None:
        return None
    ends = text[: start.start() + 1].rstrip(" ")
    mark = ends[-1]
    ids = ends[:-1].split(mark) if mark in "\t,;|" else _SPACED_ID.findall(ends)
    return (ids[0].strip(), ids[1].strip(), text[start.start() + 1 :]) if len(ids) == 2 else None


def _attributes(text: str) -> dict[str, str] | None:
    """The keys and values as text. The dict is parsed, and never run."""
    if simple := _ONE_NUMBER.fullmatch(text):
        return {simple[1]: simple[2]}
    if "<" in text:  # an object such as <LINESTRING (0 0, 1 1)> is kept as its text
        text = _STRING_OR_OBJECT.sub(lambda match: match[1] or repr(match[0]), text)
    with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
        tree = ast.parse(text, mode="eval").body
        if isinstance(tree, ast.Dict):
            pairs = zip(tree.keys, tree.values, strict=True)
            return {_text(key): _text(value) for key, value in pairs if key is not None}
    return None


def _text(node: ast.expr) -> str:
    if isinstance(node, ast.Call) and node.args and _WRAPPER.fullmatch(ast.unparse(node.func)):
        return _text(node.args[0])
    try:
        value = ast.literal_eval(node)
    except (ValueError, TypeError):
        text = ast.unparse(node)
        return {"null": "", "np.True_": "True", "np.False_": "False"}.get(text, text)
    return "" if value is None else str(value).encode(errors="replace").decode()
