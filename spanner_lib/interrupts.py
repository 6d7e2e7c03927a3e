"""Makes Ctrl-C reach a caller in Python as ``KeyboardInterrupt``, wherever it finds the call.

Left alone, the exception is raised in whatever Python code runs next. Numba, Arrow and Py4J then
put an error of their own in its place, and a finaliser or a callback from C loses it.
"""

from __future__ import annotations

import functools
import signal
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, ClassVar, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

STOPS = (signal.SIGINT, signal.SIGTERM)
REMINDER = signal.SIGURG  # otherwise unused, and ignored by default
REPEAT_SECONDS = 0.1


def _is_inside_kernel(frame: FrameType | None) -> bool:
    """Whether a kernel has called back into Python, to make objects of what it returns.

    It does not expect that to fail. An exception there becomes a ``SystemError``, or a crash.
    """
    while frame is not None:
        if frame.f_code.co_name == "_numba_unpickle":
            return True
        frame = frame.f_back
    return False


def interruptible(function: Function) -> Function:
    """Whatever the handler of a stop signal raises during a call is what comes out of that call."""

    @functools.wraps(function)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        if not _runs_handlers() or _Guard.active is not None:
            return function(*arguments, **keywords)
        guard = _Guard.active = _Guard()
        try:
            guard.install()
            result = function(*arguments, **keywords)
        except Exception:
            if guard.stop is None:
                raise
        finally:
            guard.is_over, _Guard.active = True, None
            guard.remove()
        if guard.stop is not None:
            raise guard.stop from None
        return result

    return cast(Function, guarded)


def guard_new_handlers() -> None:
    """Call this after starting something that installs a handler of its own, as Spark does."""
    if _Guard.active is not None and _runs_handlers():
        _Guard.active.install()


def _runs_handlers() -> bool:
    return threading.current_thread() is threading.main_thread()


class _Guard:
    """Stands before the caller's handlers, and repeats their exception until the call unwinds."""

    active: ClassVar[_Guard | None] = None

    def __init__(self) -> None:
        self.stop: BaseException | None = None
        self.is_over = False
        self._theirs: dict[int, Any] = {}
        self._report = sys.unraisablehook
        self._callers_error = sys.exc_info()[1]
        self._removed = threading.Event()
        self._reminders = threading.Thread(target=self._send_reminders, name="stop", daemon=True)

    def install(self) -> None:
        for number in STOPS:
            if callable(handler := signal.getsignal(number)) and handler != self._handle:
                self._take(number, self._handle)

    def remove(self) -> None:
        self._removed.set()
        if self._reminders.is_alive():
            self._reminders.join()
        if sys.unraisablehook == self._unraisable:
            sys.unraisablehook = self._report
        for number, handler in list(self._theirs.items()):
            if signal.getsignal(number) in (self._handle, self._remind):
                signal.signal(number, handler or signal.SIG_DFL)

    def _take(self, number: int, handler: Callable[[int, FrameType | None], None]) -> None:
        self._theirs[number] = signal.getsignal(number)
        signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        handler, is_first = self._theirs[number], self.stop is None
        try:
            handler(number, frame)
            return
        except BaseException as error:
            # PySpark's handler calls the JVM before it raises, which fails amid another such call.
            is_sparks = str(getattr(handler, "__module__", "")).startswith("pyspark")
            self.stop = KeyboardInterrupt() if is_sparks else error
        if self.is_over:
            return
        if is_first:
            self._report, sys.unraisablehook = sys.unraisablehook, self._unraisable
            self._take(REMINDER, self._remind)
            self._reminders.start()
        if not _is_inside_kernel(frame):
            raise self.stop

    def _remind(self, number: int, frame: FrameType | None) -> None:
        is_tidying = sys.exc_info()[1] not in (None, self._callers_error)
        if self.stop is not None and not (self.is_over or is_tidying or _is_inside_kernel(frame)):
            raise self.stop

    def _send_reminders(self) -> None:
        while not self._removed.wait(REPEAT_SECONDS):
            signal.pthread_kill(threading.main_thread().ident or 0, REMINDER)

    def _unraisable(self, lost: sys.UnraisableHookArgs) -> None:
        if lost.exc_value is not self.stop:
            self._report(lost)
