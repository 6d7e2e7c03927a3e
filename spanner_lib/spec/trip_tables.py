"""The table of listed trips: ``src``, ``dst``, ``limit`` and, with ``--flow``, ``flow``."""

from __future__ import annotations

import pyarrow as pa

from spanner_lib.errors import InputError


def is_list(trips: pa.Table | None) -> bool:
    """Whether trips are listed one by one, and not as the vertices that they are among."""
    return trips is not None and "src" in trips.column_names


def has_limits(trips: pa.Table | None) -> bool:
    return trips is not None and is_list(trips) and trips["limit"].null_count < len(trips)


def distinct_trips(trips: pa.Table) -> pa.Table:
    """Sorted, and each trip once, with the least of its limits and the sum of its flows."""
    merges = [("limit", "min")]
    if "flow" in trips.column_names:  # rounding makes a sum depend on the order of its terms
        trips, merges = trips.sort_by("flow").combine_chunks(), [*merges, ("flow", "sum")]
    merged = trips.group_by(["src", "dst"], use_threads=False).aggregate(merges)
    merged = merged.select(["src", "dst", *map("_".join, merges)])
    order = [("src", "ascending"), ("dst", "ascending")]
    return merged.rename_columns(trips.column_names).sort_by(order).combine_chunks()


def there_and_back(trips: pa.Table, cause: str) -> pa.Table:
    """Each roundtrip as two trips, which both carry its flow."""
    if has_limits(trips):
        raise InputError(
            f"With {cause} each direction is bounded by itself, so a limit of --between cannot "
            "bound a roundtrip. Give limits for single directions, and pass --distance one-way."
        )
    names = trips.column_names
    back = trips.select(["dst", "src", *names[2:]]).rename_columns(names)
    return distinct_trips(pa.concat_tables([trips, back]))
