"""A Parquet table has one meaning: on threads, on a URI, and on each route to Spark's tasks."""

import itertools
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from tests import families, oracle
from tests.spark.routes import LARGE, ROUTES, on_route, refusal_in, route_in, stored

GRAPH = families.ties(np.random.default_rng(5), 9)
ROWS = len(GRAPH.src)


def cast(kind):
    return lambda numbers: pa.array(numbers).cast(kind)


def texts(pattern, kind=None):
    return lambda numbers: pa.array([pattern.format(n) for n in numbers], kind)


IDS = {
    "padded text": texts("0{:04}"),
    "large uint64": lambda n: pa.array(n.astype(np.uint64) + np.uint64(2**63 - 4)),
    "int64": lambda n: pa.array(n.astype(np.int64) * 2**40 - 5),
    "categories": lambda n: pa.array(pd.Categorical([f"é/ {i}=" for i in n])),
    **{str(k): cast(k) for k in (pa.int8(), pa.uint8(), pa.uint32(), pa.float32(), pa.float64())},
    "decimal": lambda n: pa.array([Decimal(int(i)) for i in n], pa.decimal128(9, 0)),
    "large text": texts("v{}", pa.large_string()),
    "bytes": lambda n: pa.array([bytes([200 - i, 0]) for i in n]),
    "fixed bytes": lambda n: pa.array([bytes([i, 255]) for i in n], pa.binary(2)),
}
WEIGHTS = {
    **{f"duration {u}": cast(pa.duration(u)) for u in ("ns", "ms", "s", "us")},
    "float32": lambda n: pa.array(n / 7, pa.float32()),
    "uint64": lambda n: pa.array(n.astype(np.uint64) + np.uint64(2**63)),
    "decimal": lambda n: pa.array([Decimal(int(i)) / 1000 for i in n]),
    "units": texts("{} ms"),
    "categories": lambda n: pa.array(pd.Categorical(n.astype(str))),
    **{str(k): cast(k) for k in (pa.int16(), pa.uint16(), pa.float64())},
    "nullable": lambda n: pa.array(pd.array(n, "Int64")),
}


def attributes():
    """Every type that Spark can carry, with a null in each."""
    numbers = pa.array([None, *range(1, ROWS)], pa.int64())
    moments = pa.array([None, *(1_700_000_000 * 10**9 + 10**9 * i for i in range(1, ROWS))])
    stamps = moments.cast(pa.timestamp("ns"))
    columns = {str(k): numbers.cast(k) for k in (pa.uint8(), pa.uint64(), pa.float32(), pa.bool_())}
    for unit, zone in itertools.product(("s", "us", "ns"), (None, "Europe/Oslo")):
        columns[f"at {unit} {zone}"] = stamps.cast(pa.timestamp(unit, zone))
    offsets = pa.array(range(ROWS + 1), pa.int32())
    return columns | {
        "day": stamps.cast(pa.date32()),
        "wait": numbers.cast(pa.duration("ms")),
        "money": numbers.cast(pa.decimal128(25, 3)),
        "blank": pa.nulls(ROWS),
        "a.word": numbers.cast(pa.large_string()),
        "mode": numbers.cast(pa.string()).dictionary_encode(),
        "stops": pa.ListArray.from_arrays(offsets, stamps),
        "parts": pa.StructArray.from_arrays([stamps, numbers.cast(pa.uint32())], ["at", "n"]),
        "tags": pa.MapArray.from_arrays(offsets, pa.array(["k"] * ROWS), numbers.cast("uint8")),
    }


def table_of(ids="int64", weights="double", **others):
    lengths = np.random.default_rng(0).integers(1000, 2000, ROWS)
    ends = {"src": IDS[ids](GRAPH.src), "dst": IDS[ids](GRAPH.dst)}
    return pa.table({**ends, "cost": WEIGHTS[weights](lengths), **others})


@pytest.fixture
def everywhere(cli, tmp_path, remote, monkeypatch):
    """Builds ``in`` on the routes given, and returns the local output, which the others equal."""

    def build(routes, *flags, large=True, taken=None):
        assert cli("build", tmp_path / "in", tmp_path / "local", *flags, "--overwrite").status == 0
        for route in routes:
            place, out = on_route(route, monkeypatch, tmp_path, remote), f"{route}-{large}"
            how = LARGE if large else ()
            status, _, logged = cli("build", f"{place}/in", f"{place}/{out}", *flags, *how)
            assert (status, route_in(logged)) == (0, taken or route), logged
            assert stored(tmp_path / out) == stored(tmp_path / "local")
        return tmp_path / "local"

    return build


@pytest.fixture
def refusal(cli, tmp_path, remote, monkeypatch):
    """Builds ``in`` on the routes given, and returns the local refusal, which the others equal."""

    def build(routes):
        flags = tmp_path / "out", "--weight", "cost"
        here = refusal_in(cli("build", tmp_path / "in", *flags), tmp_path)
        for route in routes:
            place = on_route(route, monkeypatch, tmp_path, remote)
            there = cli("build", f"{place}/in", *flags, *LARGE)
            assert (refusal_in(there, place), route_in(there.err)) == (here, route)
        return here

    return build


KINDS = [*zip(IDS, WEIGHTS, strict=True)]
ON_A_URI = "handed", "blobs"


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("ids", "weights", "is_partitioned"),
    [
        (ids, weights, parts)
        for (ids, weights), parts in itertools.product(KINDS, (False, True))
        if not (parts and "bytes" in ids)  # a folder's name cannot hold them
    ],
)
def test_every_kind_of_column(everywhere, tmp_path, ids, weights, is_partitioned):
    table = table_of(ids, weights, **attributes())
    if is_partitioned:
        pq.write_to_dataset(table, tmp_path / "in", ["src"])
    else:
        pq.write_table(table, tmp_path / "in")
    assert len(oracle.triples(everywhere(ROUTES, "--weight", "cost"))) > 5
    everywhere(["handed" if is_partitioned else "blobs"], "--weight", "cost", large=False)


@pytest.mark.heavy
@pytest.mark.parametrize("column", ["dst", "cost"])
@pytest.mark.parametrize(("ids", "weights"), KINDS)
def test_a_blank_of_every_kind_is_refused_alike(refusal, tmp_path, ids, weights, column):
    table = table_of(ids, weights, **attributes())
    rows = pa.array(np.arange(ROWS), mask=np.arange(ROWS) % 5 == 3)
    table = table.set_column(table.column_names.index(column), column, table[column].take(rows))
    pq.write_table(table, tmp_path / "in", row_group_size=7)
    assert "blank" in refusal(ROUTES)


def test_partitions_durations_and_later_columns_have_their_right_values(everywhere, tmp_path):
    for src, dst, more in (("01001", "01002", {}), ("01002", "01001", {"note": ["late"]})):
        (tmp_path / f"in/src={src}").mkdir(parents=True)
        time = pa.array([1_025_000_000], pa.duration("ns"))
        part = pa.table({"dst": [dst], "time": time, **more})
        pq.write_table(part, tmp_path / f"in/src={src}/0.parquet")
    out = everywhere(ON_A_URI, large=False)
    assert oracle.triples(out) == [("01001", "01002", 1.025), ("01002", "01001", 1.025)]
    assert pq.read_table(out / "edges")["note"].to_pylist() == [None, "late"]


def write_odd(kind, path):
    table = table_of()
    if kind == "time of day":
        pq.write_table(table.append_column("at", pa.array(range(ROWS), pa.time32("s"))), path)
    elif kind == "matrix":
        pd.DataFrame(1 - np.eye(3), [*"abc"], [*"abc"]).to_parquet(path)
    elif kind == "names in two cases":
        pq.write_table(
            table.append_column("SRC_note", table["src"]).append_column("src_NOTE", table["dst"]),
            path,
        )
    else:
        path.mkdir()
        for number, unit in enumerate(("s", "ms")):
            pq.write_table(table_of(weights=f"duration {unit}")[number::2], path / f"{number}.pq")


ODD = "time of day", "matrix", "names in two cases", "two units"


@pytest.mark.parametrize("kind", ODD)
def test_what_spark_would_misread_is_left_to_the_driver(everywhere, tmp_path, kind):
    write_odd(kind, tmp_path / "in")
    everywhere(["blobs"], large=False, taken="driver")


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ODD)
def test_arrow_reads_what_spark_would_misread(everywhere, tmp_path, kind):
    write_odd(kind, tmp_path / "in")
    everywhere(["opened", "handed"])


@pytest.mark.parametrize(
    ("column", "values", "cause"),
    [
        ("cost", pa.array(range(ROWS), pa.timestamp("ns")), "holds timestamp"),
        ("src", pa.array(range(ROWS), pa.duration("s")), "cannot serve as exact vertex ids"),
        ("src", pa.array(GRAPH.src + 0.5), "cannot serve as exact vertex ids"),
    ],
)
@pytest.mark.parametrize(
    "route", [r if r == "handed" else pytest.param(r, marks=pytest.mark.heavy) for r in ROUTES]
)
def test_both_engines_refuse_alike(refusal, tmp_path, route, column, values, cause):
    table = table_of()
    table = table.set_column(table.column_names.index(column), column, values)
    pq.write_table(table, tmp_path / "in")
    assert cause in refusal([route])


def test_a_folder_that_is_no_partition_is_not_passed_over(tmp_path, remote):
    (tmp_path / "in/more").mkdir(parents=True)
    for name in ("0.parquet", "more/1.parquet"):
        pq.write_table(table_of(), tmp_path / "in" / name)
    with pytest.raises(spanner_lib.InputError, match="'more', which is not a partition"):
        spanner_lib.build(f"{remote}/in")


@pytest.mark.heavy
@pytest.mark.parametrize("route", ON_A_URI)
def test_the_second_night_reads_the_first_nights_output(
    spark, cli, tmp_path, remote, monkeypatch, route
):
    on_route(route, monkeypatch, tmp_path, remote)
    frame = table_of().to_pandas().assign(seen=pd.Timestamp("2026-01-01").as_unit("ns"))
    nightly = "build", f"{remote}/in", f"{remote}/out", "--previous", f"{remote}/out", "--overwrite"
    for factor in (1, 2):
        frame.assign(cost=frame.cost * factor).to_parquet(tmp_path / "in")
        status, printed, logged = cli(*nightly)
        assert status == 0, logged
    assert "0 added and 0 removed" in printed
    assert spark.conf.get("spark.sql.legacy.parquet.nanosAsLong") == "false"


@pytest.mark.heavy
def test_the_intervals_and_timestamps_that_spark_writes(spark, everywhere, tmp_path):
    columns = "id src", "1 - id dst", "interval '1.5' second weight"
    moments = "timestamp'9999-12-31 00:00:00Z' valid", "timestamp_ntz'2026-01-01 12:00:00' noon"
    spark.range(0, 2, 1, 1).selectExpr(*columns, *moments).write.parquet(str(tmp_path / "in"))
    row = pq.read_table(everywhere(ON_A_URI, large=False) / "edges").to_pylist()[0]
    assert (row["weight"], row["valid"].year, row["noon"].tzinfo) == (1.5, 9999, None)


@pytest.mark.heavy
def test_parts_with_more_categories_in_all_than_one_part_can_number(
    everywhere, cli, tmp_path, remote, monkeypatch
):
    (tmp_path / "in").mkdir()
    for first in (0, 100):
        ends = np.arange(first, first + 100)
        frame = pd.DataFrame({"src": ends, "dst": (ends + 1) % 200, "weight": 1.0})
        frame.assign(line=pd.Categorical(ends.astype(str))).to_parquet(tmp_path / f"in/{first}")
    here = pq.read_table(everywhere(["opened", "handed"]) / "edges")["line"].to_pylist()
    assert len(set(here)) == 200
    place = on_route("blobs", monkeypatch, tmp_path, remote)  # it keeps them as categories
    assert cli("build", f"{place}/in", f"{place}/out").status == 0
    assert pq.read_table(tmp_path / "out/edges")["line"].to_pylist() == here
