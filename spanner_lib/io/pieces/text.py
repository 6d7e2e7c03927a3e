"""Delimited text in pieces. It is parsed into a Parquet copy, which is far faster to read again."""

from __future__ import annotations

from functools import partial
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.io.formats import edge_list
from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.ids import typed_ids
from spanner_lib.io.gate.row_meaning import BACKWARD
from spanner_lib.io.pieces.parquet import ParquetTable
from spanner_lib.io.pieces.stream import Stream
from spanner_lib.io.source import Source
from spanner_lib.io.text.layout import Layout, find_layout
from spanner_lib.options import ReadOptions
from spanner_lib.options.reading import MISSING

INTEGER_ENDS = "_spanner_src", "_spanner_dst"


def copy_as_parquet(source: Source, layout: Layout, file: Path) -> tuple[str, str]:
    """Write the rows of ``edge_list.stream``, and name the two columns that hold their ends.

    Whether all ids are integers shows only at the last row, so the ends are stored both ways.
    """
    batches, are_integers = edge_list.stream(source, layout), True
    first = next(batches)
    schema = pa.schema([*first.schema, *((name, pa.int64()) for name in INTEGER_ENDS)])
    with pq.ParquetWriter(file, schema) as writer:
        for batch in chain([first], batches):
            ends = typed_ids([batch["src"], batch["dst"]], keep_text=not are_integers)
            if not (are_integers := ends[0].type == pa.int64()):
                ends = [pa.nulls(len(batch), pa.int64())] * 2
            writer.write_batch(pa.record_batch([*batch.columns, *ends], schema=schema))
    return INTEGER_ENDS if are_integers else ("src", "dst")


def stream(source: Source, copy: Path) -> Stream:
    layout = find_layout(source)
    src, dst = copy_as_parquet(source, layout, copy)
    options = ReadOptions(no_edge=[MISSING], undirected=source.options.undirected)
    table, own = ParquetTable(Source(copy, source.name, options)), layout.columns
    names = [*own.attributes.values()]
    backward = BACKWARD if BACKWARD in table.schema.names else None
    keep = None if own.keep is None else own.attributes[own.keep]
    columns = Columns(src, dst, "weight", {name: name for name in names}, backward, None, keep)
    pieces = partial(table.pieces, columns)
    return Stream(pieces, options, layout.description, own, names, own.weight is not None)
