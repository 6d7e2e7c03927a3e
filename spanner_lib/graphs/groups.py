"""From the values of the column of ``--fail-together`` to numbered groups, and back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.audit.evidence import Evidence
from spanner_lib.core.search.graph import Flags, Labels
from spanner_lib.errors import InputError
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import Column, is_text, plain, to_arrow, to_numpy
from spanner_lib.spec.model import Spec

NO_GROUP = -1


class Groups(NamedTuple):
    numbers: Labels  # of each vertex or edge. They follow the order of the values
    values: pa.Array  # of each group

    @staticmethod
    def of(column: Column) -> Groups:
        """The column is as ``group_values`` gives it."""
        values = pc.unique(column).drop_null()
        values = values.take(pc.sort_indices(values))
        return Groups(group_numbers(column, values), values)

    @staticmethod
    def among(ids: Column, members: pa.Table) -> Groups:
        """Of these ids. ``members`` has the ``id`` and the ``value`` of each that is in a group."""
        if not len(members):
            return Groups(np.full(len(ids), NO_GROUP, np.int32), pa.nulls(0))
        rows = places(ids, members["id"])
        return Groups.of(members["value"].take(pa.array(rows, mask=rows == len(members))))

    def named_in(self, evidence: Evidence) -> Evidence:
        """With the value of the group that failed, in place of its number."""
        if (worst := evidence.worst) is None or worst.group is None:
            return evidence
        return evidence._replace(worst=worst._replace(group=self.values[worst.group].as_py()))


def group_values(column: Column) -> Column:
    """The cells with every blank as a null, and text without the spaces around it."""
    column = plain(column)
    kind = column.type
    if is_text(kind) or pa.types.is_null(kind):
        column = pc.utf8_trim_whitespace(column.cast(pa.large_string()))
        return pc.if_else(pc.equal(column, ""), None, column)
    if pa.types.is_floating(kind):
        column = pc.add(column.cast(pa.float64()), 0.0)  # turns -0.0 into 0.0
        return pc.if_else(pc.is_nan(column), None, column)
    if isinstance(kind, pa.BaseExtensionType):  # such as a UUID
        return group_values(column.cast(kind.storage_type))
    if pa.types.is_nested(kind) or pa.types.is_interval(kind):
        raise InputError(
            f"The column for --fail-together holds {kind} values. Name a column with one number "
            "or text in each cell."
        )
    return column


def group_numbers(column: Column, values: pa.Array) -> Labels:
    """Where each cell stands among the values. Any other is in no group."""
    if not len(values) or column.null_count == len(column):
        return np.full(len(column), NO_GROUP, np.int32)
    return to_numpy(pc.index_in(column, value_set=values).fill_null(NO_GROUP)).astype(np.int32)


def vertex_groups(spec: Spec, ids: Column) -> Groups | None:
    """``None`` unless it is vertices that fail together."""
    members = spec.failures.members
    return None if members is None else Groups.among(ids, members)


def non_relays(spec: Spec, ids: Column) -> Flags | None:
    """``None`` if routes may pass through every vertex."""
    if (barred := spec.distance.relays.barred) is None or not len(barred):
        return None
    return places(ids, barred) < len(barred)


def of_rows(column: Column, rows: np.ndarray) -> Column:
    """The ``group_values`` of some rows."""
    return group_values(column).take(to_arrow(rows))
