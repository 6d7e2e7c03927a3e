"""``build``, ``curve``, ``verify`` and ``load``. Keywords are fields in ``spanner_lib.options``."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from spanner_lib.actions.build import build_result
from spanner_lib.actions.curve import size_curve
from spanner_lib.actions.loading import load_result
from spanner_lib.actions.output_reading import open_output
from spanner_lib.actions.result import Spanner
from spanner_lib.actions.runtime import Runtime
from spanner_lib.actions.verdict import Check
from spanner_lib.actions.verify import verify_spanner
from spanner_lib.errors import InputError
from spanner_lib.interrupts import interruptible
from spanner_lib.options import BUILD_PAIRS, CURVE_STRETCHES, VERIFY_PAIRS, RunOptions
from spanner_lib.options.keywords import naming_keywords


@interruptible
def build(
    graph: Any,
    k: int | None = None,
    *,
    stretch: float | None = None,
    distance: str = "roundtrip",
    survive: str | None = None,
    fail_together: str | None = None,
    max_hops: int | None = None,
    no_relay: str | None = None,
    max_degree: int | None = None,
    between: Any = None,
    flow: str | int | None = None,
    keep_ties: bool = False,
    both_ways: bool = False,
    effort: int = 0,
    algorithm: str | None = None,
    prune: bool = True,
    girth: bool = False,
    order: float | None = None,
    previous: Spanner | str | os.PathLike[str] | None = None,
    max_edges: int | None = None,
    max_cost: float | None = None,
    pairs: int = BUILD_PAIRS,
    seed: int = 0,
    format: str | None = None,
    src: str | int | None = None,
    dst: str | int | None = None,
    weight: str | int | None = None,
    points: str | Sequence[str | int] | None = None,
    vertices: Any = None,
    id: str | int | None = None,
    unweighted: bool = False,
    undirected: bool = False,
    two_way: str | None = None,
    reverse_weight: str | int | None = None,
    no_edge: Sequence[float | str] = (),
    strength: bool = False,
    keep: str | int | None = None,
    cost: str | int | None = None,
    zeros: str | None = None,
    sheet: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    strict: bool = False,
    accept: Sequence[str] = (),
    engine: str = "auto",
    master: str | None = None,
    remote: str | None = None,
    workers: int | None = None,
    work_dir: str | os.PathLike[str] | None = None,
    collect_limit: int = RunOptions.collect_limit,
    max_memory: str | int | None = None,
    spark: Mapping[str, str] | None = None,
) -> Spanner:
    """A subgraph in which no roundtrip distance d(u→v) + d(v→u) grows by more than the stretch.

    Args:
        graph: A path; an Arrow, pandas, Polars or Spark table; a GraphFrame; a NetworkX graph; a
            SciPy sparse array; or a square NumPy matrix.
        k: Stands for stretch 2k-1. The default is 2.
        stretch: Any real number from 1, instead of ``k``.
        max_edges: The result has at most this many rows. With a stretch or with ``flow``, they go
            to making the mean stretch small. Otherwise take the least stretch found that fits.
            ``stats["stretch"]`` is the one proved.
        max_cost: The same for the sum of ``cost``.
        distance: What the stretch bounds: each ``"roundtrip"``, or each ``"one-way"`` distance
            d(u→v), so that reachability survives and edges on no cycle count.
        survive: ``"link"`` or ``"vertex"``: the stretch holds after any one of these fails too,
            against the graph without it. This bounds each one-way distance.
        fail_together: A column of the vertices, or else of the edges. Those that share a value
            form a group, and the stretch holds after any one group fails too.
        max_hops: Each trip also has a route of at most this many edges, within the stretch of the
            graph's best such route.
        no_relay: ``"COL"`` or ``"COL=VALUE"``: routes may start or end at the vertices where that
            column is true, or has that value, but do not pass through them.
        max_degree: No vertex is on more links than this. Without ``k`` or ``stretch``, take the
            least stretch found that allows it.
        between: Bound only the trips among these vertices, or only these trips: a list of ids, or
            a table or a file with the column ``id``, or with a source, a target and perhaps a
            ``limit``, which is then that trip's greatest length. For nodes that are tuples,
            pass ``{"id": nodes}``.
        flow: The column of ``between`` that says how much travels on each trip, by name or by
            position from 1. Edges get their ``load``, and ``stats["traffic"]`` has the mean
            stretch: the sum of flow times length, over the same sum in the graph.
        keep_ties: With one-way, drop an edge only for a detour strictly shorter than the stretch
            times its weight. At stretch 1 this gives the metric backbone.
        both_ways: Where the graph has a→b and b→a, keep both or neither.
        previous: A result or an output folder, to change as little as the bound allows. If
            nothing is at that path yet, the build starts afresh.
        effort: 1 also drops every edge that no pair needs, 2 also exchanges edges, and 3 does so
            for eight times as long. A higher effort never gives more edges.
        algorithm: ``"cover2"`` gives O(k n^(1+1/k) log n) edges, and ``"cover"`` gives
            O(k n^(1+1/k) log nW), where W is the ratio of the heaviest edge to the lightest.
            ``"greedy"`` prunes the graph itself, and claims no size. ``"streamed"`` holds only
            the result, and bounds one-way trips. The default is ``"cover2"``, ``"greedy"`` for
            one-way, and ``"streamed"`` for a graph that does not fit in memory.
        prune: Keep only what the stretch needs of the paper's spanner, proving it for all pairs.
        girth: Add each edge's shortest cycle as a column.
        order: Add the column ``step``: the order in which to build the edges, so that the mean
            falls early. Until it is built, an edge is this many times as long, which is above 1.
        pairs, seed: The size and the seed of the sample on which the result is checked once more.

    How to read the graph (all is detected unless it is given):
        format: The format of a file, such as ``"csv"`` or ``"matrix"``, or any that Spark reads.
        src, dst, weight: The columns of an edge's ends and length, by name or by position from 1.
        points: ``"x,y"`` or a pair of columns: each row is a place, and any two can be linked.
        vertices: A table or a file with a row for each vertex, or the name of a sheet or layer of
            ``graph``. Its columns join the result's ``vertices``.
        id: The column of ids in that table or in a list of places, by name or by position from 1.
        unweighted: Give every edge weight 1.
        undirected: Each row stands for both directions.
        two_way: ``"COL"`` or ``"COL=VALUE"``: rows where that column is true, or has that value,
            are edges both ways.
        reverse_weight: Each row is also an edge backward, with its weight in this column.
        no_edge: Weights that mean "no edge", such as ``[0, -1]``. ``"missing"`` stands for blank,
            null, NaN and infinity.
        strength: Larger means closer, as for counts and similarities. The length is 1/weight.
        keep: Edges for which this column is true are required: all are in the result.
        cost: Make the sum of this column small, in place of the number of edges.
        zeros: Whether 0 in a dense matrix is an ``"edge"`` or is ``"absent"``.
        sheet: The sheet of a workbook, or the layer of a GeoPackage, where several hold data.
        delimiter, decimal, encoding: A text file's field separator, decimal mark and encoding.
        header: Whether a text file starts with the names of its columns.
        strict: Refuse an input that would get a warning.
        accept: The codes of warnings that do not apply, since the input is right as read.

    Where to run (none of it changes the result):
        engine: ``"local"`` runs on threads, and ``"spark"`` on Spark. ``"auto"`` takes Spark for
            a master, a Connect server, a catalog table, a DataFrame, or a URI other than ``s3://``.
        master: Spark's master, for a session that this call starts.
        remote: The address of a Spark Connect server, such as ``"sc://host:15002"``.
        workers: How many tasks run at once. The default is every core.
        work_dir: Save finished steps in this folder, and resume from them.
        collect_limit: On Spark, a table of more edges stays off the driver.
        max_memory: Stream, or else refuse, what needs more, such as ``"8g"``.
        spark: Properties for a session that this call starts.

    Large inputs:
        A graph that does not fit in memory is streamed. That bounds each one-way distance, so a
        ``previous`` result for roundtrips gains edges. Above 3,000 places, ``survive``, ``cost``
        and ``max_degree`` stream the pairs: memory stays small, and time grows with the square.
        Streaming, and more than 3,000 places, refuse only ``between``, ``girth``, ``keep_ties``,
        ``order``, a stretch with a budget, ``prune=False`` and the algorithms ``"cover2"`` and
        ``"cover"``.

    Raises:
        InputError: The graph or an option is unusable, or a budget or the cap cannot be met.

    Reference: Cen, Duan and Gu, "Roundtrip Spanners with (2k-1) Stretch", 2020.

    Example:
        >>> import pyarrow as pa
        >>> links = pa.table({"from": [*"abcb"], "to": [*"bcaa"], "ms": [9.0, 7.0, 11.0, 19.0]})
        >>> result = build(links, stretch=1.5)
        >>> result
        <Spanner: 3 of 4 edges, stretch 1.5>
        >>> result.edges["weight"].to_pylist()
        [9.0, 7.0, 11.0]
    """
    given = dict(locals())
    with naming_keywords(given) as respell:
        result = build_result(graph, given)
    result.stats["warnings"] = [respell(str(warning)) for warning in result.warnings]
    return result


@interruptible
def curve(
    graph: Any,
    stretches: Sequence[float] = CURVE_STRETCHES,
    *,
    distance: str = "roundtrip",
    survive: str | None = None,
    fail_together: str | None = None,
    max_hops: int | None = None,
    no_relay: str | None = None,
    max_degree: int | None = None,
    between: Any = None,
    flow: str | int | None = None,
    keep_ties: bool = False,
    both_ways: bool = False,
    effort: int = 0,
    algorithm: str | None = None,
    prune: bool = True,
    format: str | None = None,
    src: str | int | None = None,
    dst: str | int | None = None,
    weight: str | int | None = None,
    points: str | Sequence[str | int] | None = None,
    vertices: Any = None,
    id: str | int | None = None,
    unweighted: bool = False,
    undirected: bool = False,
    two_way: str | None = None,
    reverse_weight: str | int | None = None,
    no_edge: Sequence[float | str] = (),
    strength: bool = False,
    keep: str | int | None = None,
    cost: str | int | None = None,
    zeros: str | None = None,
    sheet: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    strict: bool = False,
    accept: Sequence[str] = (),
    engine: str = "auto",
    master: str | None = None,
    remote: str | None = None,
    workers: int | None = None,
    work_dir: str | os.PathLike[str] | None = None,
    collect_limit: int = RunOptions.collect_limit,
    max_memory: str | int | None = None,
    spark: Mapping[str, str] | None = None,
) -> pa.Table:
    """How many edges ``build`` keeps at each stretch: a table of ``stretch`` and ``edges``.

    With ``cost``, the table has that column too. With ``flow``, it has ``mean_stretch``.

    Args:
        graph: As for ``build``. It is read once.
        stretches: Real numbers from 1. The rows come in their order.
        distance, survive, fail_together, max_hops, no_relay, max_degree, between, flow,
            keep_ties, both_ways, effort, algorithm, prune: What to build, as for ``build``. Where a
            cap is out of reach, ``edges`` is null.
        format, src, dst, weight, points, vertices, id, unweighted, undirected, two_way,
            reverse_weight, no_edge, strength, keep, cost, zeros, sheet, delimiter, decimal,
            encoding, header, strict, accept: How to read the graph, as for ``build``.
        engine, master, remote, workers, work_dir, collect_limit, max_memory, spark: Where to run,
            as for ``build``.

    Example:
        >>> import pyarrow as pa
        >>> links = pa.table({"from": [*"abcb"], "to": [*"bcaa"], "ms": [9.0, 7.0, 11.0, 12.0]})
        >>> curve(links, [1, 2], distance="one-way").to_pylist()
        [{'stretch': 1.0, 'edges': 4}, {'stretch': 2.0, 'edges': 3}]
    """
    given = dict(locals())
    with naming_keywords(given), Runtime.of(given, graph) as runtime:
        return size_curve(runtime, graph, given)[0]


@interruptible
def verify(
    graph: Any,
    spanner: Any,
    *,
    stretch: float | None = None,
    distance: str | None = None,
    survive: str | None = None,
    fail_together: str | None = None,
    max_hops: int | None = None,
    no_relay: str | None = None,
    between: Any = None,
    flow: str | int | None = None,
    reweigh: bool = False,
    all_pairs: bool = False,
    pairs: int = VERIFY_PAIRS,
    seed: int = 0,
    format: str | None = None,
    src: str | int | None = None,
    dst: str | int | None = None,
    weight: str | int | None = None,
    points: str | Sequence[str | int] | None = None,
    vertices: Any = None,
    id: str | int | None = None,
    unweighted: bool = False,
    undirected: bool = False,
    two_way: str | None = None,
    reverse_weight: str | int | None = None,
    no_edge: Sequence[float | str] = (),
    strength: bool = False,
    keep: str | int | None = None,
    cost: str | int | None = None,
    zeros: str | None = None,
    sheet: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    strict: bool = False,
    accept: Sequence[str] = (),
    engine: str = "auto",
    master: str | None = None,
    remote: str | None = None,
    workers: int | None = None,
    work_dir: str | os.PathLike[str] | None = None,
    collect_limit: int = RunOptions.collect_limit,
    max_memory: str | int | None = None,
    spark: Mapping[str, str] | None = None,
) -> Check:
    """Whether ``spanner`` is a subgraph of ``graph``, with its weights, that keeps the stretch.

    A graph that does not fit in memory is streamed, if the bound is one-way or has ``survive``,
    and is not limited by ``between``.

    Args:
        graph: As for ``build``.
        spanner: A result of ``build``, an output folder, or anything that ``graph`` may be.
        stretch: The bound to hold it to. A result or an output folder knows its own.
        distance: ``"roundtrip"`` or ``"one-way"``. The default is the spanner's own, if it has
            one, and otherwise roundtrip.
        survive: Prove the bound after any one ``"link"`` or ``"vertex"`` fails too, or ``"none"``.
            The default is the spanner's own.
        fail_together, max_hops, no_relay: As for ``build``. The default is the spanner's own, and
            ``"none"``, or 0 hops, leaves that out.
        between: Prove the bound for these trips only. The default is the spanner's own.
        flow: The column of those trips to weigh them by, for the verdict's ``traffic``. The default
            is the spanner's own, and ``"none"`` leaves that out.
        reweigh: Hold the spanner's edges to the graph's present weights. Those that the graph no
            longer has are left out, and counted in ``edges_missing``.
        all_pairs: Prove the bound for every pair, instead of testing a sample.
        pairs, seed: The size and the seed of the sample.
        format, src, dst, weight, points, vertices, id, unweighted, undirected, two_way,
            reverse_weight, no_edge, strength, keep, cost, zeros, sheet, delimiter, decimal,
            encoding, header, strict, accept: How to read the graph, as for ``build``.
        engine, master, remote, workers, work_dir, collect_limit, max_memory, spark: Where to run,
            as for ``build``.

    Example:
        >>> import pyarrow as pa
        >>> links = pa.table({"from": [*"abcb"], "to": [*"bcaa"], "ms": [9.0, 7.0, 11.0, 19.0]})
        >>> verify(links, links.slice(0, 3), stretch=1.5, all_pairs=True).ok
        True
        >>> verify(links, links.take([0, 3]), stretch=1.5).problem
        "'a' and 'c' are no longer mutually reachable"
    """
    given = dict(locals())
    with naming_keywords(given):
        return verify_spanner(graph, spanner, given)


@interruptible
def load(output: str | os.PathLike[str]) -> Spanner:
    """The result in an output folder, which any release may have written. Its tables are Arrow's.

    Raises:
        InputError: The folder is no output of ``build``, or has lost a part of its tables.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     build({"src": [1, 2], "dst": [2, 1], "km": [4, 5]}).write(f"{folder}/out")
        ...     load(f"{folder}/out")
        <Spanner: 2 of 2 edges, stretch 3>
    """
    if not isinstance(output, str | os.PathLike):
        raise InputError(f"load takes the path of an output folder, not a {type(output).__name__}.")
    path = os.fspath(output)
    with naming_keywords({"path": path}), Runtime(RunOptions(), path) as runtime:
        return load_result(open_output(runtime.files(path), path))
