"""From an input to a checked spanner and its manifest."""

from __future__ import annotations

import logging
import platform
import sys
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from spanner_lib.errors import VerificationError
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import Facts
from spanner_lib.options import BuildOptions, ReadOptions, RunOptions, Sampling
from spanner_lib.output.manifest import FORMAT, FORMAT_VERSION, Manifest
from spanner_lib.output.publish import destination
from spanner_lib.pipeline.phases import PHASES
from spanner_lib.version import VERSION
from spanner_lib.workflow.inputs import Input, strict_refusal
from spanner_lib.workflow.result import Spanner, publish
from spanner_lib.workflow.runtime import CATALOG_PREFIX, Runtime
from spanner_lib.workflow.verdict import Check

log = logging.getLogger(__name__)


def build_result(graph: Any, given: Mapping[str, Any]) -> Spanner:
    """The spanner that these options ask for, unpublished."""
    options, sampling, reading = BuildOptions.of(given), Sampling.of(given), ReadOptions.of(given)
    with Runtime(RunOptions.of(given), graph) as runtime:
        return _build_checked(runtime, Input(graph, reading, runtime), options, sampling)


def build_output(
    graph: str, output: str, given: Mapping[str, Any], overwrite: bool
) -> tuple[Manifest, bool]:
    """Publish the spanner unless it is there already. Returns its manifest, and if it is new."""
    options, sampling, reading = BuildOptions.of(given), Sampling.of(given), ReadOptions.of(given)
    with Runtime(RunOptions.of(given), graph, output, owns_process=True) as runtime:
        source = Input(graph, reading, runtime)
        fingerprint = source.fingerprint
        apart_from = {
            role: runtime.files(path).resolve(path)
            for role, path in {"input": graph, "work folder": runtime.work_folder}.items()
            if path and not path.startswith(CATALOG_PREFIX)
        }
        files = runtime.files(output)
        with destination(files, output, overwrite=overwrite, apart_from=apart_from) as target:
            if manifest := target.finished(fingerprint, _recorded_options(options, reading)):
                _repeat_warnings(source, manifest)
                return manifest, False
            runtime.scratch_folder = runtime.scratch_folder or target.work
            return publish(_build_checked(runtime, source, options, sampling), target), True


def _build_checked(
    runtime: Runtime, source: Input, options: BuildOptions, sampling: Sampling
) -> Spanner:
    started = time.perf_counter()
    graph = source.graph
    seconds = {"read": time.perf_counter() - started}
    facts = graph.facts
    log.info("The graph has %s vertices and %s edges", f"{facts.vertices:,}", f"{facts.edges:,}")
    run = runtime.new_run(seconds)
    edges, vertices, (counts, evidence) = graph.build(run, options, sampling)
    if run.resumed:
        log.info("Resumed %d finished steps from the work folder", len(run.resumed))

    check = Check.of(evidence, options.stretch, sampling)
    if not check.ok:
        raise VerificationError(
            f"The new spanner failed its check, and was discarded: {check.problem}. This is a "
            "fault in roundtrip-spanner. Please report it, with the input if you can."
        )
    if not counts["components"] and not source.warnings:
        source.warn(
            "the spanner is empty, because the graph has no cycle and so no roundtrip. "
            "Check --src and --dst, or pass --undirected if its edges run both ways."
        )
    manifest: Manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "stretch": options.stretch,
        "k": options.k,
        "guarantee": "all_pairs" if options.prune else "theorem",
        **_sizes(facts, counts),
        "options": _recorded_options(options, source.options),
        "input": {
            "name": source.name and source.name.rstrip("/").rpartition("/")[2],
            "fingerprint": source.fingerprint,
            "weighted": facts.weighted,
        },
        "warnings": source.warnings,
        "verification": check.to_json(),
        "engine": "spark" if runtime.uses_spark else "local",
        "workers": run.engine.workers,
        "resumed": sorted({key.rpartition("/")[2] for key in run.resumed}),
        "seconds": {phase: round(elapsed, 3) for phase, elapsed in seconds.items()},
        "versions": _versions(),
    }
    labels = graph.graph.labels if isinstance(graph, MemoryGraph) else None
    return Spanner(edges, vertices, manifest, labels)


def _repeat_warnings(source: Input, manifest: Manifest) -> None:
    """An output that is up to date is still as doubtful as its input was."""
    if source.options.strict:
        _ = source.graph  # an earlier release may have had fewer warnings
    for warning in manifest.get("warnings", ()):
        if source.options.strict:
            raise strict_refusal([warning])
        log.warning("%s", warning)


def _recorded_options(options: BuildOptions, reading: ReadOptions) -> dict[str, Any]:
    """What decides the result besides the input. Reading options count only where they are set."""
    return {**asdict(options), **reading.chosen}


def _sizes(facts: Facts, counts: Counter[str]) -> dict[str, Any]:
    by_phase = {
        stage: {phase: counts[f"{stage}.{phase}"] for phase in PHASES if counts[f"{stage}.{phase}"]}
        for stage in ("paper", "out")
    }
    between = facts.edges - counts["edges_on_cycles"]
    return {
        "vertices": facts.vertices,
        "edges_in": facts.edges,
        "paper_edges": sum(by_phase["paper"].values()),
        "edges_out": sum(by_phase["out"].values()),
        "edges_by_phase": by_phase,
        "rows_dropped": {**facts.dropped, "between_components": between},
        **{key: counts[key] for key in ("components", "landmarks", "scales_run", "contractions")},
    }


def _versions() -> dict[str, str]:
    names = ["numba", "numpy", "pyarrow", "scipy", "pyspark"]
    versions = {name: sys.modules[name].__version__ for name in names if name in sys.modules}
    return {"roundtrip-spanner": VERSION, "python": platform.python_version(), **versions}
