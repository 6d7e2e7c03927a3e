"""The edges that a result has gained and lost since the previous one."""

from __future__ import annotations

import pyarrow as pa

from spanner_lib.io.gate.ids import in_common_type

_ENDS = ["src", "dst"]


def changes_between(before: pa.Table, after: pa.Table) -> pa.Table:
    """``src``, ``dst`` and ``change``: the added edges and then the removed, each sorted.

    >>> old, new = (pa.table({"src": [1, 2], "dst": ends}) for ends in ([2, 1], [2, 3]))
    >>> changes_between(old, new).to_pydict()
    {'src': [2, 2], 'dst': [3, 1], 'change': ['added', 'removed']}
    """
    columns = in_common_type([table[end] for table in (after, before) for end in _ENDS])
    new, old = pa.table(columns[:2], _ENDS), pa.table(columns[2:], _ENDS)
    parts = []
    for change, own, other in (("added", new, old), ("removed", old, new)):
        rows = own.join(other, _ENDS, join_type="left anti")
        rows = rows.sort_by([(end, "ascending") for end in _ENDS])
        parts.append(rows.append_column("change", pa.repeat(change, len(rows))))
    return pa.concat_tables(parts)
