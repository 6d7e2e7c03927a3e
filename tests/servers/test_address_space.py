"""``spark.executor.pyspark.memory``, which limits the address space of real Python workers."""

import re

import pytest

import spanner_lib
from tests import oracle
from tests.processes import COMMAND, execute

pytestmark = [pytest.mark.spark, pytest.mark.heavy]


def test_too_little_is_refused_and_the_advice_works(example, tmp_path):
    def build(size, status):
        config = tmp_path / "limit.toml"
        config.write_text(f'[spark]\n"spark.executor.pyspark.memory" = "{size}"\n')
        flags = "--master", "local[1]", "--config", config, "--collect-limit", 100
        command = *COMMAND, "build", example, tmp_path / "out", *flags
        # A worker maps the most when it has to compile the kernels.
        return execute(*command, status=status, NUMBA_CACHE_DIR=tmp_path / "kernels")[1]

    advice = re.search(r"spark.executor.pyspark.memory .* Set it to (\w+)", build("512m", 2))[1]
    build(advice, 0)
    assert oracle.triples(tmp_path / "out") == oracle.triples(spanner_lib.build(example).edges)
