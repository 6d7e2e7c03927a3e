"""``--config``: a TOML file of options, which the command line overrides."""

from __future__ import annotations

import argparse
import difflib
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from spanner_lib.errors import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

# The options in each set answer the same question. So a flag for one of them also overrides what
# the file says of the others. A stretch and a budget go together only if one place gives both.
_RIVALS = (
    {"k", "stretch", "max_edges", "max_cost"},
    {"weight", "unweighted"},
    {"master", "remote"},
    {"trips", "from_"},
    {"trips", "to"},
)


def with_config(
    given: dict[str, Any], commands: Mapping[str, argparse.ArgumentParser]
) -> dict[str, Any]:
    """The given arguments over the file's. Each command takes its own keys from the file."""
    given = dict(given)
    path = given.pop("config", None)
    if path is None:
        return given
    table = _read(path)
    properties = table.pop("spark", {})
    if not isinstance(properties, dict):
        raise InputError(f"{path}: spark must be a table of Spark properties. Write [spark].")
    known = {name: _options(parser) for name, parser in commands.items()}
    anywhere = {key: action for options in known.values() for key, action in options.items()}
    overridden = set(given).union(*(rivals for rivals in _RIVALS if rivals & given.keys()))
    for written, value in table.items():
        key = written.replace("-", "_")
        if key not in anywhere:
            nearest = difflib.get_close_matches(key, anywhere, n=1)
            fix = f"Did you mean {nearest[0]!r}?" if nearest else "See --help for the options."
            raise InputError(f"{path}: {written!r} is not an option. {fix}")
        own, where = known[given["command"]].get(key), f"{path}: {written}"
        if own is not None and own.dest not in overridden:
            given[own.dest] = _checked(own, value, where)
        else:  # commands differ in what they take for a key, and any of them may be meant
            actions = [options[key] for options in known.values() if key in options]
            _checked(max(actions, key=lambda action: len(list(action.choices or ()))), value, where)
    spark = {
        key if key.startswith("spark.") else f"spark.{key}": value
        for key, value in _flat(properties)
    }
    return {**given, "spark": spark}


def _read(path: str) -> dict[str, Any]:
    try:
        content = Path(path).read_bytes()
        is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check --config.") from error
    except ValueError as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}. Correct the file.") from error


def _options(parser: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    actions = (action for action in parser._actions if action.option_strings)
    return {a.dest.rstrip("_"): a for a in actions if a.dest not in ("help", "config")}


def _checked(action: argparse.Action, value: Any, where: str) -> Any:
    if isinstance(action, argparse._AppendAction):
        value = value if isinstance(value, list) else [value]
        fits, wanted = all(type(v) in (str, int, float) for v in value), "a value or a list of them"
    elif action.dest == "stretches":
        fits, wanted = type(value) in (list, str, int, float), "a list of numbers"
    elif action.choices is not None:
        fits, wanted = value in list(action.choices), f"one of {', '.join(action.choices)}"
    elif action.nargs == 0:
        fits, wanted = isinstance(value, bool), "true or false"
    elif action.type is int:
        fits, wanted = type(value) is int, "a whole number"
    elif action.type is float:
        fits, wanted = type(value) in (int, float), "a number"
    else:
        fits, wanted = type(value) in (str, int), "text"
        value = str(value) if fits else value
    if not fits:
        raise InputError(f"{where} must be {wanted}, not {value!r}.")
    return value


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """TOML reads an unquoted ``driver.memory`` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, str(value).lower() if isinstance(value, bool) else str(value)
