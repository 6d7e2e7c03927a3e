"""Where compiled kernels are kept between runs.

Numba's own ``cache=True`` fails for code in a zip or with an unusable home folder, and does not
notice when a function in another file changes. This cache is keyed by all of the core's source.
Numba also trusts its files, and damaged machine code can crash, so these carry a checksum.
"""

from __future__ import annotations

import functools
import hashlib
import logging
import os
import pickle
import tempfile
import uuid
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

log = logging.getLogger(__name__)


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


@functools.cache
def _announce_compiling() -> None:
    log.info("compiling kernels as they are first needed; later runs reuse them")


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return source_digest()

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Any, file: str) -> _Locator:
        return cls(function, file)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Files:
    """A file for each signature of a kernel: a SHA-256 digest, then the key and the code.

    A file that fails its checksum counts as absent, so the kernel is compiled and replaces it.
    """

    def __init__(self, folder: str, stem: str) -> None:
        self._folder, self._stem = Path(folder), stem

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        digest, body = content[:32], content[32:]
        if hashlib.sha256(body).digest() != digest:
            log.info("the cached kernel %s is damaged, and is compiled again", self._stem)
            return None
        stored_key, code = pickle.loads(body)
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        body = serialize.dumps((key, code))
        partial = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            partial.write_bytes(hashlib.sha256(body).digest() + body)
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        name = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()[:16]
        return self._folder / f"{self._stem}.{name}.nbc"


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _Files(self.cache_path, self._impl.filename_base)

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None:
            _announce_compiling()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            log.warning("a compiled kernel was not kept for later runs: %s", error)


def attach_cache(dispatcher: Any) -> None:
    """Keep this kernel's machine code on disk, if any folder can hold it."""
    if cache_folder() is not None:
        dispatcher._cache = _Cache(dispatcher.py_func)
