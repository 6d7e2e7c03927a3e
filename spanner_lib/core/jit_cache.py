"""Where compiled kernels are kept between runs.

Numba's own ``cache=True`` fails for code in a zip or with an unusable home folder, and does not
notice when a function in another file changes. This cache is keyed by all of the core's source.
Numba also trusts its files, and damaged machine code can crash, so these carry a checksum.

A package may also carry kernels. Those that ``scripts/package`` puts there are *portable*: they are
compiled for x86-64-v3, the instructions that most x86 processors have had since about 2015.
"""

from __future__ import annotations

import fcntl
import functools
import hashlib
import logging
import os
import pickle
import sys
import tempfile
import time
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import resources
from pathlib import Path
from typing import IO, Any, NamedTuple

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 60  # for another process that is compiling the same kernel
_VERSIONS = numba.__version__, llvmlite.__version__, np.__version__.partition(".")[0]

# The name and features that scripts/package gives Numba, and what LLVM may then use.
_PORTABLE_PROCESSOR = "x86-64-v3", ""
_PORTABLE_FEATURES = {
    *("+64bit", "+cmov", "+cx8", "+fxsr", "+mmx", "+sse", "+sse2"),
    *("+cx16", "+popcnt", "+sahf", "+sse3", "+sse4.1", "+sse4.2", "+ssse3"),
    *("+avx", "+avx2", "+bmi", "+bmi2", "+f16c", "+fma", "+lzcnt", "+movbe", "+xsave"),
}


@functools.cache
def source_digest(package: str = "spanner_lib.core") -> str:
    return hashlib.sha256(b"".join(_source_files(resources.files(package)))).hexdigest()[:16]


def _source_files(folder: Any) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            yield from _source_files(entry)
        elif entry.name.endswith(".py"):
            yield entry.read_bytes()


def _candidate_folders() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "roundtrip-spanner")
    if os.environ.get("HOME"):
        yield Path(os.environ["HOME"], ".cache", "roundtrip-spanner")
    yield Path(tempfile.gettempdir(), f"roundtrip-spanner-{os.getuid()}")


@functools.cache
def cache_folder() -> Path | None:
    """The first writable folder that this user owns: cache files hold code that gets run."""
    for root in _candidate_folders():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.lstat().st_uid != os.getuid():
                continue
            folder = root / source_digest()
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def shipped_folder() -> str:
    """Where, within this package, it may carry compiled kernels. They are only read."""
    return f"compiled/{source_digest()}"


def _shipped() -> Any:
    """Opened anew each time: forked workers must not share a position in a zip."""
    return resources.files("spanner_lib") / shipped_folder()


@functools.cache
def _announce_damage(stem: str) -> None:
    log.info("the cached kernel %s is damaged, and is compiled again", stem)


@functools.cache
def _announce_compiling() -> None:
    log.info("compiling kernels as they are first needed; later runs reuse them")


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any) -> None:
        self._py_file = function.__code__.co_filename
        self._line = function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return source_digest()

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Storage(caching.CompileResultCacheImpl):
    def __init__(self, function: Any) -> None:
        """Numba's would obey ``NUMBA_CACHE_LOCATOR_CLASSES``, whose locators may refuse a zip."""
        self._locator = _Locator(function)
        self._lineno = function.__code__.co_firstlineno
        name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
        self._filename_base = self.get_filename_base(name, sys.abiflags)


class Stored(NamedTuple):
    """A file for one signature of a kernel: a SHA-256 digest, then the key and the code."""

    name: str
    content: bytes
    key: Any


class _Files:
    """A file that fails its checksum counts as absent, so the kernel is compiled and replaces it.

    A file's name depends on the processor, and on the versions of Python, Numba, llvmlite and
    NumPy (the major one). So those that came with the package are found only where they fit.
    """

    def __init__(self, stem: str) -> None:
        self.folder, self._stem = cache_folder(), stem

    def find(self, key: Any) -> Stored | None:
        for folder, fitting in self._places(key):
            name = self.name(fitting)
            try:
                content = (folder / name).read_bytes()
            except (OSError, KeyError, zipfile.BadZipFile, zlib.error):  # the last three from a zip
                continue
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return Stored(name, content, fitting)
            _announce_damage(self._stem)
        return None

    def _places(self, key: Any) -> Iterator[tuple[Any, Any]]:
        """Each folder to look in, with a key. Code for this very processor comes first."""
        if self.folder is not None:
            yield self.folder, key
        shipped = _shipped()
        yield shipped, key
        # These are the features that Numba would compile for, so its settings can rule some out.
        signature, (system, _, features), bytecode = key
        if _PORTABLE_FEATURES.issubset(features.split(",")):
            yield shipped, (signature, (system, *_PORTABLE_PROCESSOR), bytecode)

    def load(self, key: Any) -> Any:
        if (stored := self.find(key)) is None:
            return None
        stored_key, code = pickle.loads(stored.content[32:])
        return code if stored_key == stored.key else None

    def save(self, key: Any, code: Any) -> None:
        assert self.folder is not None
        body = serialize.dumps((key, code))
        partial = self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            partial.write_bytes(hashlib.sha256(body).digest() + body)
            partial.replace(self.folder / self.name(key))
        finally:
            partial.unlink(missing_ok=True)

    def name(self, key: Any) -> str:
        return f"{self._stem}.{_short_digest((_VERSIONS, key))}.nbc"


def _take(lock: IO[bytes], seconds: float) -> None:
    """Raises ``BlockingIOError`` after so long, since the lock's holder may be suspended."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.05)
    return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _short_digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


class Cache(caching.FunctionCache):
    """Keeps a kernel's machine code on disk, if any folder can hold it."""

    _impl_class = _Storage

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _Files(self._impl.filename_base)

    def stored(self, signature: Any, context: Any) -> Stored | None:
        return self._cache_file.find(self._index_key(signature, context.codegen()))

    @contextmanager
    def claim(self, signature: Any, *, wait: bool) -> Iterator[bool]:
        """Keep other processes from compiling the same. Gives ``False`` if one of them is."""
        is_mine, folder = True, self._cache_file.folder
        name = f"{self._impl.filename_base}.{_short_digest(signature)}.lock"
        with ExitStack() as held:
            try:
                if folder is not None:
                    lock = held.enter_context((folder / name).open("ab"))
                    _take(lock, _PATIENCE_SECONDS if wait else 0)
                    held.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # a fork may share the file
            except OSError as error:  # where there are no locks, work is merely repeated
                is_mine = wait or not isinstance(error, BlockingIOError)
            yield is_mine

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None:
            _announce_compiling()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._cache_file.folder is None:
            return
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            log.warning("a compiled kernel was not kept for later runs: %s", error)
