"""Compiling kernels before they are needed.

Numba compiles one function at a time in a process, so the work goes to other processes, which
leave their results in the cache. Each of them runs this module.
"""

from __future__ import annotations

import importlib
import logging
import os
import pkgutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import IO, NamedTuple

from numba.core.errors import NumbaError

from spanner_lib import core
from spanner_lib.core import jit, jit_cache
from spanner_lib.core.jit_types import Signature
from spanner_lib.engines.local import available_cores
from spanner_lib.errors import SpannerError

log = logging.getLogger(__name__)

# The modules whose kernels nearly every build calls, in about the order in which it calls them.
MAIN_MODULES = (
    "search.graph",
    "search.dijkstra",
    "search.balls",
    "search.sweeps",
    "search.tables",
    "thinning.backbone",
    "thinning.repair",
    "thinning.detect",
    "measuring.pairs",
    "search.blocks",
)
# Another compiling process costs time to start, and memory. Fewer variants are not worth that.
_LEAST_VARIANTS_PER_PROCESS = 3
_PROCESS_BYTES = 500 << 20


class Variant(NamedTuple):
    """A kernel with one of its signatures."""

    kernel: jit.Kernel
    signature: Signature

    def stored(self) -> jit_cache.Stored | None:
        return self.kernel.cache.stored(self.signature, self.kernel.dispatcher.targetctx)


def all_variants() -> list[Variant]:
    for module in pkgutil.walk_packages(core.__path__, f"{core.__name__}."):
        importlib.import_module(module.name)
    return [
        Variant(kernel, signature)
        for name in sorted(jit.KERNELS)
        if name.startswith(f"{core.__name__}.")
        for kernel in jit.KERNELS[name]
        for signature in kernel.signatures
    ]


def main_variants() -> list[Variant]:
    modules = [importlib.import_module(f"{core.__name__}.{name}") for name in MAIN_MODULES]
    kernels = [kernel for module in modules for kernel in jit.KERNELS.get(module.__name__, ())]
    return [Variant(kernel, kernel.signatures[0]) for kernel in kernels]


def stored_kernels() -> Iterator[jit_cache.Stored]:
    """The files of those kernels that are compiled, and that this processor can run."""
    return filter(None, (variant.stored() for variant in all_variants()))


def compile_all(memory: int) -> tuple[int, int]:
    """Fill the cache. Returns how many variants there are, and how many of them were missing."""
    variants = all_variants()
    if not variants:
        raise SpannerError(jit.SWITCHED_OFF)
    if jit_cache.cache_folder() is None:
        raise SpannerError(
            "No folder can hold the compiled kernels. Set NUMBA_CACHE_DIR to one that you own "
            "and can write to."
        )
    if missing := len(_missing(variants)):
        count = max(
            1,
            min(
                available_cores(), missing // _LEAST_VARIANTS_PER_PROCESS, memory // _PROCESS_BYTES
            ),
        )
        log.info("compiling %d kernels, %d at a time", missing, count)
        complaint = ""
        if _can_start_python():
            complaint = _run_compilers([len(variants) * i // count for i in range(count)])
        else:
            for variant in _missing(variants):
                _compile(variant)
        if left := _missing(variants):
            raise SpannerError(
                f"{len(left)} of {len(variants)} kernels did not reach {jit_cache.cache_folder()}. "
                + (complaint or "Check the free space and the memory.")
            )
    return len(variants), missing


def compile_in_background() -> None:
    """Start on the main kernels, if any is missing. Whatever is left is compiled on first use."""
    if _can_start_python() and jit_cache.cache_folder() is not None and _missing(main_variants()):
        with suppress(OSError):
            compiler = _start_compiler("main", subprocess.DEVNULL)
            log.info("compiling the main kernels in the background; later runs reuse them")
            threading.Thread(target=_see_out, args=(compiler,), daemon=True).start()


def load_main_kernels() -> None:
    """Load the main kernels that are compiled already.

    Loading the first one also starts Numba, which takes longest.
    """
    for variant in main_variants():
        if variant.stored() is not None:
            _compile(variant)


def _can_start_python() -> bool:
    """In a frozen application, ``sys.executable`` is the application itself."""
    return bool(sys.executable) and not getattr(sys, "frozen", False)


def _see_out(compiler: subprocess.Popen[bytes]) -> None:
    with compiler:
        compiler.wait()


def _missing(variants: Sequence[Variant]) -> list[Variant]:
    return [variant for variant in variants if variant.stored() is None]


def _run_compilers(starts: Sequence[int]) -> str:
    """Run a compiling process for each start, which is a position in the list of variants.

    Returns the beginning of what they wrote to standard error.
    """
    with tempfile.TemporaryFile(dir=jit_cache.cache_folder()) as errors, ExitStack() as running:
        compilers = []
        for start in starts:
            compilers.append(running.enter_context(_start_compiler(str(start), errors)))
            running.callback(compilers[-1].kill)
        for compiler in compilers:
            compiler.wait()
        errors.seek(0)
        return errors.read(1000).decode(errors="replace").strip()


def _start_compiler(share: str, errors: IO[bytes] | int) -> subprocess.Popen[bytes]:
    """The process ends when its standard input closes, so it never outlives this one."""
    # With this path in place of its own, it finds the same code from any folder, even in a zip.
    program = (
        f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _work; _work(sys.argv[1])"
    )
    return subprocess.Popen(
        [sys.executable, "-c", program, share, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=errors,
        start_new_session=True,  # the terminal's Ctrl-C is for the parent to handle
    )


def _work(share: str) -> None:
    """Compile what is missing. ``share`` is "main", or the position in the list to start at.

    Neighbouring variants call the same routines, so processes that start far apart repeat less of
    each other's work.
    """
    threading.Thread(target=_end_with_parent, daemon=True).start()
    variants, start = (main_variants(), 0) if share == "main" else (all_variants(), int(share))
    for wait in (False, True):  # at first, skip what another process is compiling
        for variant in variants[start:] + variants[:start]:
            if variant.stored() is None:
                with variant.kernel.cache.claim(variant.signature, wait=wait) as is_mine:
                    if is_mine and variant.stored() is None:
                        _compile(variant)


def _compile(variant: Variant) -> None:
    dispatcher = variant.kernel.dispatcher
    try:
        dispatcher.compile(variant.signature)
    except NumbaError as error:
        print(f"{dispatcher.__name__} does not fit its annotations: {error}", file=sys.stderr)


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)
