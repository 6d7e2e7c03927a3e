"""Plain views of what ``read_graph`` gives, so that a test states its expectation as a literal."""

from contextlib import contextmanager

import pytest

from spanner_lib.errors import InputError
from spanner_lib.graphs.opened_files import OpenedFiles
from spanner_lib.graphs.resources import Resources
from spanner_lib.io.pieces.parts import same
from spanner_lib.io.read import read_graph
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions, RunOptions
from spanner_lib.problem.shards import merge_edges


def read(source, **options):
    return read_graph(source, ReadOptions(**options))


def ids_of(graph):
    return graph.vertices["id"].to_pylist()


def edges_of(graph):
    """``{(source id, target id): weight}``."""
    ids = ids_of(graph)
    rows = zip(graph.src.tolist(), graph.dst.tolist(), graph.weight.tolist(), strict=True)
    return {(ids[src], ids[dst]): weight for src, dst, weight in rows}


def attribute_of(graph, column):
    """``{(source id, target id): value}``."""
    values = graph.attributes[column].take(graph.rows).to_pylist()
    return dict(zip(edges_of(graph), values, strict=True))


def refusal_of(source, **options):
    """The message with which a source is refused."""
    with pytest.raises(InputError) as caught:
        read(source, **options)
    return str(caught.value)


@contextmanager
def opened(path, **options):
    with Resources(RunOptions()) as resources:
        yield OpenedFiles(Source(path, str(path), ReadOptions(**options)), resources)


def read_in_pieces(path, **options):
    """The graph as streaming and Spark get it."""
    with opened(path, **options) as files:
        table = files.table
        return table.graph_of(merge_edges(len(table.ids), table.shards.parts.gather("rows", same)))
