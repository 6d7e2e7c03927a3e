"""The memory that a Parquet file takes once decoded, found before it is read.

The metadata gives the number of values and the size of the unpacked pages. It does not give the
length of text that is stored once and referred to many times, so such columns are passed over.
"""

from __future__ import annotations

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from spanner_lib.io.source import Source

_WIDTHS = {"BOOLEAN": 1, "INT32": 4, "FLOAT": 4, "BYTE_ARRAY": 4}  # of a text, its offset
_PREFIXED_ROWS = 256  # in a batch of texts that each repeat a part of the one before


def admit(content: Any, metadata: Any, part: Source) -> None:
    """Refuse a file that would not fit in memory beside the parts before it."""
    rows = metadata.num_rows
    what = f"its {rows:,} rows"
    held = (part.row_bytes - 16) * rows  # the columns themselves are counted below
    packed: dict[str, int] = {}
    prefixed = set()
    for index in range(metadata.num_columns):
        column = metadata.schema.column(index)
        chunks = [metadata.row_group(at).column(index) for at in range(metadata.num_row_groups)]
        width = max(column.length or 0, _WIDTHS.get(column.physical_type, 8))
        width += 4 if column.max_repetition_level else 0
        values = width * sum(chunk.num_values for chunk in chunks)
        pages = sum(chunk.total_uncompressed_size for chunk in chunks)
        held += max(values, pages)
        if column.physical_type == "BYTE_ARRAY":
            encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
            held += pages  # a page is unpacked beside the text that is copied from it
            if any(encoding.startswith("DELTA") for encoding in encodings):
                prefixed.add(column.path)
            if column.path in prefixed or any("DICTIONARY" in name for name in encodings):
                packed[column.path] = pages
    part.hold("rows", held, what)

    for path, pages in packed.items():
        coded = None if path in prefixed else [path]
        file = pq.ParquetFile(content, metadata=metadata, read_dictionary=coded)
        text = 0
        for batch in file.iter_batches(1 << 20 if coded else _PREFIXED_ROWS, columns=[path]):
            text += sum(map(_text_bytes, batch.columns))
            part.hold(f"column {path}", text - pages, f"the text of its column '{path}'")


def _text_bytes(values: pa.Array) -> int:
    kind = values.type
    if isinstance(kind, pa.BaseExtensionType):
        return _text_bytes(values.storage)
    if pa.types.is_dictionary(kind):
        lengths = pc.binary_length(values.dictionary).take(values.indices)
        return int(pc.sum(lengths).as_py() or 0)
    if pa.types.is_struct(kind):
        return sum(map(_text_bytes, values.flatten()))
    return _text_bytes(values.values) if pa.types.is_nested(kind) else int(values.nbytes)
