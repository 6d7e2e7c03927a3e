"""The parts of a manifest."""

from __future__ import annotations

import platform
import sys
from collections.abc import Mapping
from typing import Any

from spanner_lib.graphs.loaded import Facts
from spanner_lib.options import BuildOptions, ReadOptions
from spanner_lib.solver.solution import PHASES, Summary
from spanner_lib.version import VERSION

_ALWAYS_RECORDED = ("stretch", "algorithm", "prune", "girth")


def recorded_options(
    options: BuildOptions, reading: ReadOptions, steering: Mapping[str, Any]
) -> dict[str, Any]:
    """What decides the result besides the input.

    Most options count only where they are set, so that a release with more of them still finds an
    older output up to date.
    """
    always = {name: getattr(options, name) for name in _ALWAYS_RECORDED}
    steering = {name: value for name, value in steering.items() if value is not None}
    return {**always, **options.chosen, **steering, **reading.chosen}


def edges_by_phase(summary: Summary, stage: str) -> dict[str, int]:
    """``stage`` is "paper" for the paper's spanner, or "out" for the result."""
    return {phase: count for phase in PHASES if (count := summary.counts[f"{stage}.{phase}"])}


def column_names(facts: Facts) -> dict[str, Any] | None:
    """The input's own names, which ``export`` gives back."""
    if (columns := facts.columns) is None:
        return None
    ends = {"src": columns.src, "dst": columns.dst, "weight": columns.weight}
    return {**ends, "attributes": dict(columns.attributes)}


def versions() -> dict[str, str]:
    names = ["numba", "numpy", "pyarrow", "scipy", "pyspark"]
    loaded = {name: sys.modules[name].__version__ for name in names if name in sys.modules}
    return {"roundtrip-spanner": VERSION, "python": platform.python_version(), **loaded}
