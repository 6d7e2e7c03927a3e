"""Makes SIGINT and SIGTERM stop the run, wherever they find it.

A handler's exception is lost if it is raised in a finaliser or a callback from C, as is common
while kernels compile, and the handler does not run at all while the main thread is in compiled
code. So a thread raises it again until the run unwinds, and in the end exits without it.
"""

from __future__ import annotations

import atexit
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import NoReturn

from spanner_lib.errors import SpannerError
from spanner_lib.interrupts import REMINDER, REPEAT_SECONDS, STOPS
from spanner_lib.output.stopping import STOP

GRACE_SECONDS = 20.0  # for tidying; schedulers commonly kill after 30


def install() -> None:
    """Take over the stop signals for the rest of the process."""
    STOP.requested = STOP.too_late = False
    report = sys.unraisablehook

    def unraisable(lost: sys.UnraisableHookArgs) -> None:
        if not STOP.requested:  # an interrupt also leaves half-made objects whose finalisers fail
            report(lost)

    sys.unraisablehook = unraisable
    arrivals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(arrivals,), name="stop", daemon=True).start()
    signal.signal(REMINDER, _remind)
    for number in STOPS:
        signal.signal(number, _interrupt)
        atexit.register(signal.signal, number, signal.SIG_IGN)  # keeps the status while exiting


def exit_stopped() -> NoReturn:
    with suppress(OSError, RuntimeError):
        print("roundtrip-spanner: stopped by a signal", file=sys.stderr, flush=True)
    os._exit(SpannerError.exit_status)  # a normal exit would wait for running kernels


def _interrupt(number: int, frame: object) -> None:
    STOP.requested = True
    signal.signal(number, signal.SIG_DFL)  # a second signal skips the tidying
    if not STOP.too_late:
        raise KeyboardInterrupt


def _remind(number: int, frame: object) -> None:
    is_tidying = sys.exc_info()[1] is not None
    if STOP.requested and not STOP.too_late and not is_tidying:
        raise KeyboardInterrupt


def _watch(arrivals: int) -> None:
    while os.read(arrivals, 1)[0] not in STOPS:
        pass
    STOP.requested = True
    deadline = time.monotonic() + GRACE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(REPEAT_SECONDS)
        if not STOP.too_late:
            signal.pthread_kill(threading.main_thread().ident or 0, REMINDER)
    exit_stopped()
