"""Vector code on processors of other widths, and a kernel cache that they share."""

import platform
import sys

import pytest

from tests.processes import execute

SWEEP = """
import hashlib, numpy as np
from spanner_lib.core.search.graph import build_graph, everyone
from spanner_lib.core.search.sweeps import sweep_distances
from tests import families
graph = build_graph(families.complete(np.random.default_rng(0), 40))
table = sweep_distances(graph, np.tile(everyone(graph), (2, 1)), everyone(graph)[:32], inward=False)
print(hashlib.sha256(table.tobytes()).hexdigest())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names an x86 processor")
@pytest.mark.heavy
def test_two_processors_share_a_cache_and_agree(tmp_path):
    oldest = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "+sse2"}
    digests, files = set(), []
    for processor in ({}, oldest):
        digests.add(execute(sys.executable, "-c", SWEEP, NUMBA_CACHE_DIR=tmp_path, **processor)[0])
        files.append(len(list(tmp_path.rglob("sweeps.*.nbc"))))
    assert len(digests) == 1
    assert files == [1, 2]
