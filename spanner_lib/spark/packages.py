"""What Spark needs on this machine."""

from __future__ import annotations

import importlib.util
import os
import shutil
from pathlib import Path

from spanner_lib.errors import MissingDependencyError

_INSTALL = "pip install 'roundtrip-spanner[spark]'"


def has_java() -> bool:
    home = os.environ.get("JAVA_HOME")
    return shutil.which(str(Path(home, "bin", "java")) if home else "java") is not None


def has_package(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def require_package(module: str, purpose: str) -> None:
    if not has_package(module):
        raise MissingDependencyError(f"{purpose} needs the package {module}. Run: {_INSTALL}")
