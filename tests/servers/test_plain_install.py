"""``pip install .`` with no extras, under a spark-submit that brings only PySpark."""

import shutil
import sys
from pathlib import Path

import pytest

import spanner_lib
from tests import oracle
from tests.processes import ROOT, execute

pytestmark = [pytest.mark.spark, pytest.mark.heavy]


def test_the_job_needs_no_extra(example, tmp_path):
    import pyspark

    source, python = tmp_path / "source", tmp_path / "venv/bin/python"
    shutil.copytree(ROOT / "spanner_lib", source / "spanner_lib")
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    execute(sys.executable, "-m", "venv", tmp_path / "venv")
    install = "install", "--no-compile", "--constraint", ROOT / "constraints.txt", source
    execute(python, "-m", "pip", *install)

    home = Path(pyspark.__path__[0])
    submit = home / "bin/spark-submit", "--properties-file", ROOT / "conf/spark-laptop.conf"
    job = shutil.copy(ROOT / "jobs/build_spanner.py", tmp_path), example, "out"
    flags = "--collect-limit", 100  # so that the code for large tables is imported too
    execute(*submit, *job, *flags, cwd=tmp_path, SPARK_HOME=home, PYSPARK_PYTHON=python)
    assert oracle.triples(tmp_path / "out") == oracle.triples(spanner_lib.build(example).edges)
