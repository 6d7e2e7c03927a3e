"""From ids to the numbers of vertices, for tasks that each see only a piece of a table."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from spanner_lib.core.search.graph import Labels
from spanner_lib.errors import changed
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import Column, to_numpy
from spanner_lib.io.gate.ids import number_ids, usable_ids

_SMALL_TABLE = 1 << 16  # entries. Integer ids get a table of this size, or of a few for each id
_ENTRIES_PER_ID = 8


class Numbering:
    """Turns a column of ids into their places among the sorted ``ids``."""

    def __init__(self, ids: pa.Array) -> None:
        self.ids, self._table, self._low = ids, None, 0
        if pa.types.is_signed_integer(ids.type) and len(ids):
            self._low, high = ids[0].as_py(), ids[-1].as_py()
            room = max(_SMALL_TABLE, _ENTRIES_PER_ID * len(ids))
            if high - self._low < room and -(2**62) < self._low < 2**62:
                self._low -= 1  # the entries at both ends stand for all ids beyond them
                self._table = np.full(high - self._low + 2, len(ids), np.int32)
                self._table[to_numpy(ids).astype(np.int64) - self._low] = np.arange(len(ids))

    def __call__(self, ids: Column) -> Labels:
        if self._table is not None and pa.types.is_signed_integer(ids.type):
            values = to_numpy(ids).astype(np.int64, copy=False)
            numbers = self._table.take(values - self._low, mode="clip")
        else:
            distinct, (own,) = number_ids([usable_ids(ids, "id", "the table")])
            numbers = self._places(distinct).astype(np.int32).take(own)
        if numbers.max(initial=0) == len(self.ids):
            raise changed("The input")
        return numbers

    def _places(self, distinct: pa.Array) -> np.ndarray:
        """A search spares integers the hash table of all ids, which each piece would build anew."""
        if distinct.type != self.ids.type or not pa.types.is_integer(distinct.type):
            return places(distinct, self.ids)
        known, wanted = to_numpy(self.ids), to_numpy(distinct)
        found = np.searchsorted(known, wanted)
        return np.where(known.take(found, mode="clip") == wanted, found, len(known))
