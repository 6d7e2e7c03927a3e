"""The packaged job on a real standalone cluster whose workers cannot import the checkout."""

import json
import os
import re
import shlex
import shutil
import signal
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

import spanner_lib
from tests import families, oracle
from tests.processes import ROOT, SUBMIT, children, execute, finish, start, wait_until
from tests.servers.standalone import kill_executor, standalone_cluster
from tests.spark.routes import route_in, stored

pytestmark = [pytest.mark.spark, pytest.mark.heavy]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its folder, and the spark-submit command up to the job's name."""
    folder = tmp_path_factory.mktemp("cluster")
    execute(ROOT / "scripts/package", folder, SPANNER_VENV=sys.prefix)
    shutil.copytree(ROOT / "jobs", folder / "jobs")
    (folder / "events").mkdir()
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.pyspark.driver.python": sys.executable,
        "spark.pyspark.python": "environment/bin/python",
        "spark.cores.max": "2",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.eventLog.enabled": "true",
        "spark.eventLog.compress": "false",
        "spark.eventLog.rolling.enabled": "false",
        "spark.eventLog.dir": folder / "events",
    }
    command = ["--properties-file", ROOT / "conf/spark-cluster.conf"]
    command += ["--py-files", "spanner_lib.zip", "--archives", "environment.tar.gz#environment"]
    command += [f"--conf={key}={value}" for key, value in settings.items()]
    with standalone_cluster(folder) as master:
        yield folder, [SUBMIT, "--master", master, *command]
    shutil.rmtree(folder)


def executors_by_step(folder):
    """Who ran tasks for each step of the latest application."""
    step_of, executors = {}, defaultdict(set)
    for event in map(json.loads, max((folder / "events").glob("app-*")).read_text().splitlines()):
        if event["Event"] == "SparkListenerJobStart":
            step = event["Properties"].get("spark.job.description")
            step_of.update(dict.fromkeys(event["Stage IDs"], step))
        elif event["Event"] == "SparkListenerTaskEnd" and not event["Task Info"]["Failed"]:
            executors[step_of[event["Stage ID"]]].add(event["Task Info"]["Executor ID"])
    return executors


def test_the_edges_survive_a_killed_driver_and_a_killed_executor(cluster, tmp_path):
    """SPANNER_CLUSTER_GRAPH names a larger graph to try."""
    folder, submit = cluster
    graph = Path(os.environ.get("SPANNER_CLUSTER_GRAPH", tmp_path / "grid.parquet")).resolve()
    if not graph.exists():
        pq.write_table(families.as_table(families.grid(np.random.default_rng(0), 2500)), graph)
    out, work = tmp_path / "out", tmp_path / "work"
    build = [*submit, "jobs/build_spanner.py", graph, out, "--work-dir", work]

    first = start(*build, cwd=folder)
    wait_until(lambda: any(work.glob("*/*/landmarks")), first)
    for process in (*children(first), first.pid):
        os.kill(process, signal.SIGKILL)
    finish(first, status=-signal.SIGKILL)
    assert not out.exists()

    second = start(*build, cwd=folder)
    wait_until(lambda: any(work.glob("*/*/prune2.*")), second)
    kill_executor(folder)
    finish(second)
    assert oracle.triples(out) == oracle.triples(spanner_lib.build(graph).edges)
    assert {"radii", "landmarks"} <= set(json.loads((out / "manifest.json").read_text())["resumed"])
    executors = executors_by_step(folder)
    assert not {"radii", "landmark trees"} & executors.keys()
    assert len(executors["scales"]) == 2
    assert "SparkListenerExecutorRemoved" in max((folder / "events").glob("app-*")).read_text()

    verify = "jobs/verify_spanner.py", graph, out, "--all-pairs", "--json"
    assert json.loads(execute(*submit, *verify, cwd=folder)[0])["ok"]
    assert len(executors_by_step(folder)["verify"]) == 2


@pytest.mark.parametrize(
    ("route", "kind", "is_shuffled"),
    [
        ("opened", "parquet", False),
        ("opened", "parquet", True),
        ("opened", "csv", False),
        ("handed", "parquet", False),
        ("blobs", "orc", False),
    ],
)
def test_a_streamed_build_survives_an_executor_killed_in_a_pass(
    cluster, tmp_path, route, kind, is_shuffled
):
    folder, submit = cluster
    graph, out, work = (tmp_path / name for name in ("table", "out", "work"))
    random = np.random.default_rng(0)
    table = families.as_table(edges := families.complete(random, 400))
    rows = random.permutation(len(table)) if is_shuffled else np.arange(len(table))
    write = {
        "parquet": pq.write_table,
        "orc": pyarrow.orc.write_table,
        "csv": pyarrow.csv.write_csv,
    }
    graph.mkdir()
    for number, part in enumerate(np.array_split(rows, 4)):
        write[kind](table.take(part), graph / f"{number}.{kind}")
    mount = f"--conf=spark.hadoop.fs.viewfs.mounttable.tests.link./mount={tmp_path.as_uri()}"
    given = "viewfs://tests/mount/table" if route == "handed" else graph
    flags = "--stretch", 1.1, "--max-memory", "316m", "--work-dir", work, "--format", kind
    flags += ("--algorithm", "streamed") if route != "opened" or kind == "csv" else ()
    build = start(*submit, mount, "jobs/build_spanner.py", given, out, *flags, cwd=folder)
    wait_until(lambda: any(work.glob("*/pass1")), build)
    kill_executor(folder)
    logged = "".join(finish(build))
    assert "as a Spark table" in logged if route == "blobs" else route_in(logged) == route
    spanner_lib.build(table, stretch=1.1, algorithm="streamed").write(tmp_path / "local")
    assert stored(out) == stored(tmp_path / "local")
    assert oracle.holds(edges, oracle.kept_in(edges, out), 1.1, one_way=True)
    assert "pass 2" in executors_by_step(folder)
    assert "SparkListenerExecutorRemoved" in max((folder / "events").glob("app-*")).read_text()


def nightly_recipe(submit, data, scratch):
    """The manual's script, as a streamed job on the cluster. A retry would hide a failed run."""
    page = (ROOT / "docs/operations.md").read_text("utf-8").partition("\n## A nightly job\n")[2]
    script = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1]
    job = [*submit, "jobs/build_spanner.py", "--algorithm", "streamed"]
    for old, new in {
        "/var/tmp": str(scratch),
        "/srv/mesh": str(data),
        "sleep 150": "break",
        "roundtrip-spanner build": shlex.join(map(str, job)),
    }.items():
        assert old in script
        script = script.replace(old, new)
    return script


def test_the_nightly_recipe_streams_for_three_nights_and_loses_an_executor(cluster, tmp_path):
    folder, submit = cluster
    random, out = np.random.default_rng(0), tmp_path / "spanner"
    edges, local, before = families.complete(random, 300), None, None
    options = {"stretch": 1.5, "both_ways": True, "distance": "one-way", "algorithm": "streamed"}
    for night in (1, 2, 3):
        edges = edges._replace(weight=edges.weight * random.uniform(0.98, 1.02, len(edges.src)))
        table, scratch = families.as_table(edges), tmp_path / f"night{night}"
        pyarrow.csv.write_csv(table.rename_columns(["src", "dst", "avg"]), tmp_path / "pings.csv")
        job = start("sh", "-c", nightly_recipe(submit, tmp_path, scratch), cwd=folder)
        if night == 2:
            wait_until(lambda scratch=scratch: any(scratch.glob("*/*/pass1")), job)
            kill_executor(folder)
        finish(job)

        manifest, kept = json.loads((out / "manifest.json").read_text()), oracle.kept_in(edges, out)
        assert manifest["streamed"]
        assert "pass 2" in executors_by_step(folder)
        assert oracle.holds(edges, kept, 1.5, one_way=True)
        ends = {row[:2] for row in oracle.triples(out)}
        assert ends == {(dst, src) for src, dst in ends}
        local = spanner_lib.build(table, previous=local, **options)
        assert oracle.triples(out) == oracle.triples(local.edges)
        if night == 2:
            events = max((folder / "events").glob("app-*")).read_text()
            assert "SparkListenerExecutorRemoved" in events
        if before:
            assert manifest["added"] == len(ends - before)
            assert manifest["removed"] == len(before - ends)
            fresh = {row[:2] for row in oracle.triples(spanner_lib.build(table, **options).edges)}
            assert 0 < len(ends ^ before) < len(fresh ^ before) / 2
        before = ends


ALL_DAY = """
import json, sys
from pathlib import Path
import numpy as np, pyarrow as pa, pyarrow.parquet as pq
from pyspark.sql import SparkSession
import spanner_lib

spark, sizes = SparkSession.builder.getOrCreate(), []
src, dst = np.nonzero(1 - np.eye(300))
for day in range(20):
    weight = np.random.default_rng(day).uniform(1, 9, len(src))
    graph = pa.table({"src": src, "dst": dst, "weight": weight})
    if day % 6 == 1:  # the second and the last among them
        pq.write_table(graph, "graph.parquet")
        graph = spark.read.parquet(Path("graph.parquet").resolve().as_uri())
    spanner_lib.build(graph, engine="spark", prune=False)
    files = [f for folder in sys.argv[1:] for f in Path(folder).rglob("*") if f.is_file()]
    sizes.append(sum(f.stat().st_size for f in files if f.name not in ("stdout", "stderr")))
print(json.dumps(sizes))
"""


def test_twenty_builds_leave_no_more_on_the_disks_than_two(cluster, tmp_path):
    folder, submit = cluster
    (tmp_path / "all_day.py").write_text(ALL_DAY)
    disks = tmp_path / "driver", *(folder / name for name in ("worker1", "worker2", "disk"))
    job = (
        "--conf=spark.eventLog.enabled=false",
        f"--conf=spark.local.dir={disks[0]}",
        tmp_path / "all_day.py",
        *disks,
    )
    sizes = json.loads(execute(*submit, *job, cwd=folder)[0].splitlines()[-1])
    print(sizes)
    assert sizes[-1] - sizes[1] < 100_000  # one build sends over 3 MB
