"""The size of a graph's spanner at each of several stretches."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.io.arrays import to_arrow
from spanner_lib.options import BUILD_PAIRS, BuildOptions, CurveOptions, ReadOptions, Sampling
from spanner_lib.workflow.describing import edges_out
from spanner_lib.workflow.hints import suggest_flags
from spanner_lib.workflow.inputs import Input
from spanner_lib.workflow.runtime import Runtime
from spanner_lib.workflow.verdict import passed_check

log = logging.getLogger(__name__)


def size_curve(runtime: Runtime, graph: Any, given: Mapping[str, Any]) -> pa.Table:
    """A row of ``stretch`` and ``edges`` for each stretch, in the order given."""
    stretches, reading = CurveOptions.of(given).stretches, ReadOptions.of(given)
    options, sampling = BuildOptions.of(given), Sampling(BUILD_PAIRS)
    sizes = {}
    loaded = Input(graph, reading, runtime, one_way=options.one_way).graph
    run = runtime.new_run({})
    for stretch in dict.fromkeys(stretches):
        at_stretch = replace(options, stretch=stretch)
        tables = loaded.build(run, at_stretch, sampling)
        counts, evidence = tables.summary
        loaded.discard(tables)
        passed_check(evidence, at_stretch, sampling)
        sizes[stretch] = edges_out(counts)
        log.info("Stretch %.10g needs %s edges", stretch, f"{sizes[stretch]:,}")
    suggest_flags(loaded, options, counts["edges_on_cycles"])
    edges = np.array([sizes[stretch] for stretch in stretches], np.int64)
    return pa.table({"stretch": to_arrow(np.array(stretches)), "edges": to_arrow(edges)})
