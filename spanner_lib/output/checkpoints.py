"""Finished steps, saved in the work folder so that a rerun can skip them."""

from __future__ import annotations

import hashlib
import importlib
import io
import logging
import pickle
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.output.filesystem import FileSystem, read_bytes

log = logging.getLogger(__name__)

_DIGEST_BYTES = 32
_PLAIN_DATA = {"_frombuffer", "_reconstruct", "dtype", "ndarray", "scalar", "Counter"}


class _DataOnly(pickle.Unpickler):
    """Loads arrays, counters and the solver's named tuples, and nothing that could run code."""

    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] in ("numpy", "collections") and name in _PLAIN_DATA:
            return super().find_class(module, name)
        if module.startswith(("spanner_lib.solver.", "spanner_lib.audit.", "spanner_lib.core.")):
            found = getattr(importlib.import_module(module), name)
            if isinstance(found, type) and issubclass(found, tuple):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not plain data")


class Checkpoints:
    """One file for each key: a checksum, then the pickled value."""

    def __init__(self, files: FileSystem, folder: str) -> None:
        self._files, self._folder = files, files.resolve(folder)
        if files.exists(self._folder) and not files.is_folder(self._folder):
            raise InputError(f"{folder} is not a folder. Choose another --work-dir.")
        files.make_folder(self._folder)

    def load(self, key: str) -> Any | None:
        path = f"{self._folder}/{key}"
        if not self._files.exists(path):
            return None
        content = read_bytes(self._files, path)
        digest, pickled = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        try:
            if hashlib.sha256(pickled).digest() != digest:
                raise pickle.UnpicklingError("its checksum is wrong")
            return _DataOnly(io.BytesIO(pickled)).load()
        except (pickle.UnpicklingError, ImportError, AttributeError) as error:
            log.warning("The saved step %s is unusable (%s), and is computed again", path, error)
            return None

    def save(self, key: str, value: Any) -> None:
        pickled = pickle.dumps(value, protocol=4)
        with self._files.writing(f"{self._folder}/{key}") as file:
            file.write_bytes(hashlib.sha256(pickled).digest() + pickled)
