"""Messages are written with the command's flags. This respells them for a caller in Python."""

from __future__ import annotations

import logging
import os
import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from functools import partial
from keyword import iskeyword
from threading import get_ident
from typing import Any

from spanner_lib.errors import SpannerError
from spanner_lib.options.declaring import Options, flag_of

_DECLARED = {f.name: f for group in Options.__subclasses__() for f in fields(group) if f.metadata}
_SWITCHES = {
    flag: f"{name}={value}"
    for name, declared in _DECLARED.items()
    for flag, value in ((flag_of(name), True), (flag_of(f"no_{name}"), False))
    if isinstance(declared.default, bool) or declared.type == "bool | None"
}
_QUOTED = r"""(?<!\w)(?:'.*?'|".*?")(?![\w'"])"""
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]?\d+)?(?!\w)"
# A word after a flag is its value if the clause ends there: "pass --format csv if it is a table".
_LAST_WORD = r"(?!and |or |-)(?:[.,]|\S+?)(?=[.,]?(?:$| if | or | --)|[.,] )"


@contextmanager
def naming_keywords(given: Mapping[str, Any]) -> Iterator[Callable[[str], str]]:
    """Respell the errors and this thread's log. Yields the same respelling, for other text."""
    respell, caller = partial(with_keywords, given=given), get_ident()

    def respell_record(record: logging.LogRecord) -> bool:
        if record.thread == caller and " -" in (message := record.getMessage()):
            record.msg, record.args = respell(message), ()
        return True

    with ExitStack() as filters:
        for name in list(logging.root.manager.loggerDict):  # a parent's filter would not apply
            if name.startswith("spanner_lib."):
                logging.getLogger(name).addFilter(respell_record)
                filters.callback(logging.getLogger(name).removeFilter, respell_record)
        try:
            yield respell
        except SpannerError as error:
            error.args = tuple(respell(a) if isinstance(a, str) else a for a in error.args)
            if isinstance(error, ImportError) and error.args:
                error.msg = error.args[0]  # which it shows in place of its arguments
            raise


def with_keywords(message: str, given: Mapping[str, Any]) -> str:
    """``message`` with keywords for flags. Quoted text and the call's own arguments stay.

    >>> with_keywords("Pass --no-edge 0, or name '--keep' with --weight.", {})
    "Pass no_edge=[0], or name '--keep' with weight=."
    """
    texts = {name: str(v) for name, v in given.items() if isinstance(v, str | os.PathLike)}
    patterns = [_QUOTED, *(re.escape(text) for text in texts.values() if " -" in text)]
    paths = [texts[name] for name in ("graph", "spanner", "path") if name in texts]
    patterns += [rf"^{re.escape(path)}(?=[ :])" for path in paths]  # a file may be named --strict
    flags = list(_SWITCHES)
    for name, declared in _DECLARED.items():
        values = [*declared.metadata.get("choices", ()), *filter(None, [texts.get(name)])]
        known = [rf"{re.escape(value)}(?!\w)" for value in values]
        value = "|".join([*known, _QUOTED, _NUMBER, _LAST_WORD])
        if flag_of(name) not in _SWITCHES:
            flags.append(rf"{flag_of(name)}(?:[ =](?P<{name}>{value}))?")
    patterns.append(rf"(?<![^\s(])(?P<flag>{'|'.join(flags)})(?![\w/-]|\.\w)(?P<more>(?= --))?")
    return re.sub("|".join(patterns), _keyword, message)


def _keyword(found: re.Match[str]) -> str:
    if found["flag"] is None:
        return found[0]
    comma = "" if found["more"] is None else ","
    if found["flag"] in _SWITCHES:
        return _SWITCHES[found["flag"]] + comma
    name = re.split("[ =]", found["flag"])[0].lstrip("-").replace("-", "_")
    name += "_" * iskeyword(name)
    value = found[name] or ""
    if value.startswith("'") and "'\"'\"'" in value:  # an apostrophe, as a shell quotes it
        value = repr(shlex.split(value)[0])
    elif value and not re.fullmatch(f"{_NUMBER}|{_QUOTED}", value):
        value = f'"{value}"'
    is_list = value and _DECLARED[name].metadata.get("action") == "append"
    return f"{name}={f'[{value}]' if is_list else value}{comma}"
