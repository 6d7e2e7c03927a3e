"""The jobs under spark-submit, on an embedded Spark."""

import json

import pyarrow.parquet as pq
import pytest

import spanner_lib
from tests import oracle
from tests.processes import ROOT, SUBMIT, execute

pytestmark = [pytest.mark.spark, pytest.mark.xdist_group("processes")]

LAPTOP = [SUBMIT, "--properties-file", ROOT / "conf/spark-laptop.conf"]


def test_build_and_a_failed_verification(example, tmp_path):
    out = tmp_path / "out"
    build = ROOT / "jobs/build_spanner.py", example, out, "-k", 2
    printed, logged = execute(*LAPTOP, *build, cwd=tmp_path)
    assert printed.startswith("Wrote")
    assert printed.count("\n") == 1
    assert " INFO " not in logged
    assert json.loads((out / "manifest.json").read_text())["engine"] == "spark"
    assert oracle.triples(out) == oracle.triples(spanner_lib.build(example).edges)

    verify = ROOT / "jobs/verify_spanner.py", example, out, "--stretch", 1.01, "--json"
    assert json.loads(execute(*LAPTOP, *verify, cwd=tmp_path, status=1)[0])["violations"] > 0


@pytest.mark.heavy
def test_routing_trips(example, tmp_path):
    result, out, file = spanner_lib.build(example), tmp_path / "out", tmp_path / "routes.parquet"
    result.write(out)
    job = ROOT / "jobs/route_trips.py", out, file, "--trips", example
    assert execute(*LAPTOP, *job, cwd=tmp_path)[0].startswith("Wrote")
    assert pq.read_table(file).to_pylist() == result.routes(example).to_pylist()
