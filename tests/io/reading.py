"""Plain views of what ``read_graph`` gives, so that a test states its expectation as a literal."""

import pytest

from spanner_lib.errors import InputError
from spanner_lib.io.formats import edge_list
from spanner_lib.io.read import read_graph
from spanner_lib.io.source import Source
from spanner_lib.io.text.layout import find_layout
from spanner_lib.options import ReadOptions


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


def text_batches(path, name):
    """Delimited text as streaming and Spark get it."""
    source = Source(path, name, ReadOptions())
    return edge_list.stream(source, find_layout(source))
