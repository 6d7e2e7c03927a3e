"""The process around a command: its log, its signals and its exit status."""

from __future__ import annotations

import logging
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from spanner_lib.cli import signals
from spanner_lib.cli.arguments import make_parsers, parse
from spanner_lib.cli.config import with_config
from spanner_lib.errors import InputError, SpannerError
from spanner_lib.interrupts import interruptible
from spanner_lib.output.stopping import STOP
from spanner_lib.spark.logs import separate_standard_error
from spanner_lib.spark.session import under_spark_submit


def main(arguments: Sequence[str] | None = None, *, engine: str | None = None) -> NoReturn:
    """Run a command as the whole process."""
    # Py4J logs a traceback, to the root logger, for each call that a signal interrupts.
    logging.getLogger().addHandler(logging.NullHandler())
    try:
        signals.install()
        if under_spark_submit():
            separate_standard_error()
        status = interruptible(run)(arguments, engine=engine)
        if not STOP.too_late:
            STOP.pass_last_chance()
    except KeyboardInterrupt:
        signals.exit_stopped()
    sys.exit(status)


def run(arguments: Sequence[str] | None = None, *, engine: str | None = None) -> int:
    """Run a command and return its exit status. ``engine`` leaves the user no other choice."""
    parser, parsers = make_parsers()
    given = parse(parser, arguments)
    debug = given.get("debug", False)
    try:
        if engine is not None:
            if given.get("engine", "auto") not in ("auto", engine):
                raise InputError(f"This job always runs on {engine}. Leave out --engine.")
            given["engine"] = engine
        given = with_config(given, parsers)
        debug = given.pop("debug", False)
        with _logging(logging.WARNING if given.pop("quiet", False) else logging.INFO):
            from spanner_lib.cli import commands  # after parsing: it takes a second to import

            return getattr(commands, given.pop("command"))(given)
    except Exception as error:  # an uncaught one would exit 1, which means a failed verification
        if (STOP.requested and not STOP.too_late) or _follows_interrupt(error):
            raise KeyboardInterrupt from error
        if debug:
            traceback.print_exc()
        print(f"roundtrip-spanner: error: {_explain(error)}", file=sys.stderr)
        return error.exit_status if isinstance(error, SpannerError) else SpannerError.exit_status


def _follows_interrupt(error: BaseException | None) -> bool:
    """Compiled code, Py4J and tidying can each raise something else on top of a signal."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _explain(error: Exception) -> str:
    if isinstance(error, SpannerError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Memory ran out. Use fewer --workers, a larger machine, or the Spark engine."
    if isinstance(error, OSError):
        return f"{error}. Check the path, its permissions, the free space or the network."
    if isinstance(error, ModuleNotFoundError):
        return f"{sys.executable} has no package {error.name}. Install roundtrip-spanner for it."
    lines = [line.strip() for line in str(error).splitlines() if line[:1].strip()]
    causes = [line for line in lines if "Error: " in line or "Exception: " in line] or lines or [""]
    return (
        f"{type(error).__name__}: {causes[-1][:500].rstrip('.')}. Pass --debug for the traceback."
    )


@contextmanager
def _logging(level: int) -> Iterator[None]:
    log, handler = logging.getLogger("spanner_lib"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(datefmt="%H:%M:%S"))
    before = log.level
    log.setLevel(level)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(before)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        erase_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
        return f"{erase_bar}{self.formatTime(record, self.datefmt)} {level}{record.getMessage()}"
