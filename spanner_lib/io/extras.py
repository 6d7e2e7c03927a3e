"""Libraries that only some formats need."""

from __future__ import annotations

import importlib
from typing import Any

from spanner_lib.errors import MissingDependencyError


def optional(module: str, extra: str | None, name: str, kind: str) -> Any:
    """The module, for the input ``name`` of this kind. A plain install has those of no extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = f"'roundtrip-spanner[{extra}]'" if extra else "roundtrip-spanner"
        raise MissingDependencyError(
            f"{name} is {kind}, which needs {module.partition('.')[0]}. Run: pip install {package}"
        ) from error
