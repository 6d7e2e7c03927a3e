"""Timing, memory and tables."""

from __future__ import annotations

import multiprocessing
import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]
OUT = ROOT / "out/bench"
WORKERS = 2

Value = TypeVar("Value")


def timed(action: Callable[[], Value], patience: float = 8.0) -> tuple[float, Value]:
    """The least time of up to seven runs. No run starts after ``patience`` seconds."""
    times: list[float] = []
    while len(times) < 7 and (not times or sum(times) < patience):
        value = None  # so that two results never count towards the peak
        start = time.perf_counter()
        value = action()
        times.append(time.perf_counter() - start)
    return min(times), value  # type: ignore[return-value]


def in_new_process(function: Callable[..., Value], *arguments: Any, **keywords: Any) -> Value:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **keywords).result()


def peak_mib(process: int | str = "self") -> int:
    """The most resident memory that a process has had."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[0]) >> 10


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Markdown, with numbers to three figures."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return f"{value:,}" if isinstance(value, int) else str(value or "")

    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


def hardware() -> str:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    packages = (
        "numba",
        "scipy",
        "pyarrow",
        "pyspark",
        "igraph",
        "networkit",
        "networkx",
        "distanceclosure",
    )
    return (
        f"{os.cpu_count()} cores of {names[0] if names else platform.machine()}, {memory:.0f} GiB, "
        f"{platform.system()}, Python {platform.python_version()}; "
        f"{', '.join(f'{name} {version(name)}' for name in packages)}."
    )
