"""A matrix that ``numpy.save`` wrote, a band of its rows at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from spanner_lib.io.arrays import to_arrow
from spanner_lib.io.formats import dense, npy
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.pieces.files import Content, StoredFile
from spanner_lib.io.pieces.on_threads import Threads
from spanner_lib.io.pieces.parts import Parts, Span
from spanner_lib.io.pieces.stream import PIECE_ROWS, Piece, Stream
from spanner_lib.io.source import Source
from spanner_lib.io.threads import map_ahead


def stream(source: Source, stored: StoredFile, threads: Threads) -> Stream | None:
    """``None`` for a compressed file, which has to be read whole."""
    file = source.only_part("a matrix")
    if file.is_compressed:
        return None
    header = npy.read_header(file)
    header.require_bytes(stored.size - header.offset, file)
    n, is_pattern = header.size, header.kind.kind == "b"
    options = replace(file.options, zeros="absent") if is_pattern else file.options
    height = max(PIECE_ROWS // max(n, 1), 1)

    def band(first: int) -> dense.Band:
        count, offset = min(height, n - first) * n, header.offset + first * n * header.kind.itemsize
        cells = np.empty(count, header.kind).reshape(-1, n)
        with stored.open(None) as opened:
            opened.seek(offset)
            opened.readinto(cells.view(np.uint8))
        return dense.Band(cells.astype(np.float64, copy=False), first, header.by_columns)

    counts = map_ahead(lambda first: band(first).counts(), range(0, n, height), 1)
    side = dense.judge_cells(sum(counts, np.zeros((2, 3), np.int64)), n, options, file.name)

    def piece(with_attributes: bool, first: int) -> Piece:
        src, dst, weight = band(first).edges(side, options)
        written = to_arrow(weight)
        raw = RawGraph(
            to_arrow(src),
            to_arrow(dst),
            None if is_pattern else written,
            "",
            pa.table(dict.fromkeys(attributes if with_attributes else (), written)),
            locate=lambda edge: f"the cell from {src[edge]} to {dst[edge]}",
        )
        return Piece(first // height, raw)

    def items(with_attributes: bool, first: int, _: Content) -> list[Callable[[], Piece]]:
        return [partial(piece, with_attributes, first)]

    def pieces(with_attributes: bool) -> Parts:
        firsts = range(0, n, height)
        return threads.over([Span(partial(items, with_attributes, first)) for first in firsts])

    attributes = ["input_weight"] if options.strength else []
    ids, weighted = pa.table({"id": to_arrow(np.arange(n))}), not (is_pattern or options.unweighted)
    return Stream(pieces, options, f"a {n:,} × {n:,} matrix", None, attributes, weighted, ids)
