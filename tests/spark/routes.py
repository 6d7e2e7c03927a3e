"""The ways by which a large table's rows reach Spark's tasks."""

from contextlib import contextmanager

import pyarrow.parquet as pq

from spanner_lib.graphs.resources import Resources
from spanner_lib.graphs.split import SplitGraph
from spanner_lib.options import RunOptions

ROUTES = ("opened", "handed", "blobs")
LARGE = "--engine", "spark", "--collect-limit", 3
_SIGNS = {"handed": "Spark hands the files", "blobs": "Spark reads the rows"}


def on_route(route, monkeypatch, folder, remote):
    """The folder's address for this route. Blobs serve files that are too large to hand over."""
    largest = 0 if route == "blobs" else 1 << 30
    monkeypatch.setattr("spanner_lib.spark.routes._LARGEST_HANDED", largest)
    return str(folder) if route == "opened" else remote


def route_in(logged):
    """The route that a command on Spark says it took."""
    if "The driver reads" in logged:
        return "driver"
    return next((route for route, sign in _SIGNS.items() if sign in logged), "opened")


def stored(folder):
    """An output's tables, with each column's type and its values in the order of the ids."""
    found = {}
    for name, keys in (("edges", ["src", "dst"]), ("vertices", ["id"])):
        table = pq.read_table(folder / name).sort_by([(key, "ascending") for key in keys])
        found[name] = [(f.name, str(f.type), table[f.name].to_pylist()) for f in table.schema]
    return found


def refusal_in(outcome, place):
    """A refused command's message, without the place of its input."""
    assert outcome.status == 2, outcome.err
    return outcome.err.partition("error: ")[2].replace(str(place), "")


@contextmanager
def split_graph(spark, given, options):
    """The input as a table above the collect limit."""
    from spanner_lib.spark.backend import SparkBackend

    with Resources(RunOptions(collect_limit=2)) as resources:
        backend = SparkBackend(resources, spark, None, catalog=False, stops=False)
        graph = backend.open(given, options).load(allow_empty=False, text_ids=False)
        assert isinstance(graph, SplitGraph)
        yield graph
