"""A lock for storage that has none: an empty file for each claim, which its holder keeps fresh.

A run stores its claim, and then lists all claims. Of two runs, the one that lists later sees the
other's, so at most one finds itself alone. That needs no atomic creation, which object stores and
their clients often lack. Ages are measured by the storage's clock alone.
"""

from __future__ import annotations

import functools
import hashlib
import logging
import os
import random
import re
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from spanner_lib.errors import BusyError

log = logging.getLogger(__name__)

LEASE_SECONDS = 120.0  # a claim that was not renewed for this long has lost its holder
_RENEWALS_PER_LEASE = 6
# Two runs that claim the lock at once both withdraw, pause for a random time, and try again.
_ATTEMPTS = 6
_LONGEST_PAUSE = 0.4  # seconds
# Releases with a single lock file left NAME and NAME.alive, which count as claims too.
_CLAIM = re.compile(r"(?:\.alive|\.(?P<host>[0-9a-f]{12})-(?P<process>\d+)-[0-9a-f]{32})?")
_released: set[str] = set()  # this process's past claims, which it may have failed to remove


class Storage(Protocol):
    def touch(self, path: str) -> None:
        """Store an empty file, in place of any that is there."""

    def modified(self, prefix: str) -> dict[str, float]:
        """For each file of one folder whose path starts so, the rest of its name and its time."""

    def exists(self, path: str) -> bool: ...

    def remove(self, path: str) -> None: ...


@contextmanager
def lease(storage: Storage, path: str) -> Iterator[Callable[[], None]]:
    """What ``FileSystem.lock`` promises."""
    claim, released = _Claim(storage, path), threading.Event()

    def keep_fresh() -> None:
        while not released.wait(LEASE_SECONDS / _RENEWALS_PER_LEASE):
            with suppress(OSError, BusyError):  # the holder learns of it when it next confirms
                claim.confirm()

    renewer = threading.Thread(target=keep_fresh, name="lease", daemon=True)
    renewer.start()
    try:
        claim.acquire()
        yield claim.confirm
    finally:
        released.set()
        renewer.join()
        _released.add(claim.suffix)
        try:
            storage.remove(claim.file)
        except OSError:
            log.warning("The lock %s could not be removed, and is left to lapse", path)


class _Claim:
    def __init__(self, storage: Storage, path: str) -> None:
        self._storage, self._path, self._turn = storage, path, threading.Lock()
        self.suffix = f".{_host()}-{os.getpid()}-{uuid.uuid4().hex}"
        self.file = path + self.suffix
        self._renewed: float | None = None  # while it is held

    def acquire(self) -> None:
        for _ in range(_ATTEMPTS):
            started = time.time()
            self._storage.touch(self.file)
            if self._is_alone():
                self._renewed = started
                return
            self._storage.remove(self.file)
            time.sleep(random.SystemRandom().uniform(0, _LONGEST_PAUSE))
        raise BusyError(self._path)

    def confirm(self) -> None:
        """Renew the claim, so that the holder's next step has a whole lease of time."""
        with self._turn:
            started = time.time()
            if self._renewed is None:
                raise BusyError(self._path)
            if self._storage.exists(self.file):
                self._storage.touch(self.file)
                # After a long pause, that may have brought back a claim that a rival has removed.
                if time.time() - self._renewed < LEASE_SECONDS / 2 or self._is_alone():
                    self._renewed = started
                    return
            self._renewed = None
            raise BusyError(self._path)

    def _is_alone(self) -> bool:
        """Whether every other claim has lost its holder. If so, they are removed."""
        times = self._storage.modified(self._path)
        now = times.pop(self.suffix, None)
        others = [claim for claim in map(_CLAIM.fullmatch, times) if claim]
        if now is None or not all(
            _has_ended(c) or now - times[c[0]] > LEASE_SECONDS for c in others
        ):
            return False
        for claim in others:
            log.warning("Taking over %s from a run that has ended", self._path)
            self._storage.remove(self._path + claim[0])
        return True


@functools.cache
def _host() -> str:
    """The same for processes that see each other's ids. Containers may share a host name."""
    marks = [socket.gethostname()]
    with suppress(OSError):
        marks += [Path("/proc/sys/kernel/random/boot_id").read_text()]
        marks += [str(Path("/proc/self/ns/pid").readlink())]
    return hashlib.sha256(" ".join(marks).encode()).hexdigest()[:12]


def _has_ended(claim: re.Match[str]) -> bool:
    if claim["host"] != _host():
        return False
    try:
        os.kill(int(claim["process"]), 0)  # signal 0 is never delivered
    except OSError as error:
        return not isinstance(error, PermissionError)
    return claim[0] in _released
