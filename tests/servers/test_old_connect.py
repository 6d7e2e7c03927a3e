"""This environment's client on a Spark Connect server of the oldest supported version."""

import os
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import spanner_lib
from tests import families, oracle
from tests.processes import execute
from tests.servers.test_connect import LARGE_PLANS, connect_server, in_client

pytestmark = [pytest.mark.spark, pytest.mark.heavy]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """SPANNER_OLD_SPARK names the home of a Spark 4.0, which saves fetching one."""
    folder = tmp_path_factory.mktemp("old")
    home = Path(os.environ.get("SPANNER_OLD_SPARK", folder / "site/pyspark"))
    if not home.exists():
        install = "install", "--no-deps", "--no-compile", "--target", home.parent, "pyspark==4.0.*"
        execute(sys.executable, "-m", "pip", *install)
    with connect_server(folder, home / "bin/spark-submit", SPARK_HOME=home) as (_, port):
        yield f"sc://127.0.0.1:{port}"


def a_stage_with_large_arrays(server):
    from pyspark.sql import SparkSession

    from spanner_lib.spark.engine import SparkEngine

    spark = SparkSession.builder.remote(server).getOrCreate()
    assert spark.version.startswith("4.0.")
    array = np.arange(3_000_000)  # 23 MiB
    with closing(SparkEngine(spark)) as engine:
        assert engine.map("look", partial(np.take, array), [7, 2_999_999]) == [7, 2_999_999]


def test_a_stage_with_large_arrays(server):
    in_client(a_stage_with_large_arrays, server)


def a_table_on_the_server(server, folder, collect_limit):
    table, graph = families.as_table(families.chain_of_cycles(30)), Path(folder, "graph.parquet")
    pq.write_table(table, graph)
    from pyspark.sql import SparkSession

    frame = SparkSession.builder.remote(server).getOrCreate().read.parquet(graph.as_uri())
    spanner_lib.build(frame, collect_limit=int(collect_limit)).write(f"{folder}/out")
    assert oracle.triples(Path(folder, "out")) == oracle.triples(spanner_lib.build(table).edges)


@pytest.mark.parametrize("collect_limit", [1000, 10])
def test_a_table_on_the_server(server, tmp_path, collect_limit):
    in_client(a_table_on_the_server, server, tmp_path, collect_limit)


@pytest.mark.parametrize("plan", LARGE_PLANS)
def test_large_plans(server, plan):
    in_client(plan, server)
