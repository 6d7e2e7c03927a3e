"""How an option is declared, and the checks that options share."""

from __future__ import annotations

import argparse
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import Enum
from numbers import Integral
from typing import Any, TypeVar

from spanner_lib.errors import InputError

Group = TypeVar("Group", bound="Options")


class Topic(Enum):
    """The question that an option answers. These are the headings of ``--help``, in order."""

    BOUND = "how much longer may a trip get?"
    EDGES = "which edges must stay?"
    METHOD = "how hard to try for few edges?"
    COLUMNS = "what do INPUT's columns and values mean? (detected unless given)"
    DIRECTION = "which way do INPUT's rows run? (default: from source to target only)"
    FILE = "how is INPUT written? (detected unless given)"
    CHECK = "what is checked?"
    OUTPUT = "what is written and shown?"
    RUNNING = "where does it run?"


class Once(argparse.Action):
    """For a flag that people repeat in the hope that both will apply."""

    def __call__(self, parser: Any, namespace: Any, value: Any, spelling: Any = None) -> None:
        if hasattr(namespace, self.dest):
            parser.error(f"{spelling} takes one column, so combine the two in the table")
        setattr(namespace, self.dest, value)


def option(default: Any, help: str, topic: Topic, *, common: bool = False, **flag: Any) -> Any:
    """A field that is also a flag. ``--help`` lists it under ``topic``, and ``-h`` if ``common``.

    ``flag`` goes to argparse, and ``help`` may hold {default}. A number's type is the field's.
    """
    return field(default=default, metadata={"help": help, "topic": topic, "common": common, **flag})


def uncompared(declared: Any) -> Any:
    """An option that may hold a table, which can be neither compared nor hashed."""
    return field(default=declared.default, metadata=declared.metadata, compare=False)


@dataclass(frozen=True)
class Options:
    """A group of options. Switches and choices are checked here, for the command and the API."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            value, choices = getattr(self, declared.name), declared.metadata.get("choices")
            if value is None and declared.default is None:
                continue
            if declared.type in ("bool", "bool | None"):
                if value not in (False, True):  # text such as "no" would count as true
                    raise InputError(f"{declared.name} must be True or False, not {value!r}.")
                self._set(declared.name, bool(value))
            elif choices and value not in choices:
                listed = f"{', '.join(choices[:-1])} or {choices[-1]}"
                raise InputError(f"{flag_of(declared.name)} takes {listed}, not {value!r}.")

    @classmethod
    def of(cls: type[Group], given: Mapping[str, Any]) -> Group:
        """This group's share of the given options."""
        return cls(**{f.name: given[f.name] for f in fields(cls) if f.name in given})

    @property
    def chosen(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        values = ((f.name, getattr(self, f.name), f.default) for f in fields(self))
        # A table, as a value, could not be compared.
        return {n: v for n, v, d in values if (v is not None if d is None else v != d)}

    def _set(self, name: str, value: Any) -> None:
        """Store a checked value in its plain form. Only for ``__post_init__``."""
        object.__setattr__(self, name, value)


def flag_of(name: str) -> str:
    return "-k" if name == "k" else "--" + name.rstrip("_").replace("_", "-")


def whole_number(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def parse_size(size: str | int, name: str, bare_unit: str = "") -> int:
    """Bytes from a size as Spark writes them, such as ``512m`` or ``8g``."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt]?)(?:i?b)?", str(size).strip().lower())
    if match is None:
        raise InputError(f"{name} must be a size such as 512m or 8g, not {size!r}.")
    return int(float(match[1]) * 1024 ** ["", "k", "m", "g", "t"].index(match[2] or bare_unit))
