"""The pairs of points that a mesh leaves over budget, found without listing the others."""

from __future__ import annotations

from functools import partial

import numpy as np

from spanner_lib.core.search.graph import (
    Indices,
    Labels,
)
from spanner_lib.core.search.places.mesh import new_mesh
from spanner_lib.core.search.places.proof import find_unserved
from spanner_lib.engines.run import Run
from spanner_lib.problem.sites import Sites
from spanner_lib.proofs.hierarchy import with_shortcuts

# Work is counted in the points that long searches touch. Above so much, shortcuts save time.
SHORTCUT_WORK_PER_SITE = 100
_SOURCES_AT_ONCE = 1 << 15  # between calls of a kernel, Python can report and handle a signal
_TRIAL = 128  # one source in so many shows whether the proof needs shortcuts
_ENDLESS = 1 << 62


def unserved(
    run: Run,
    sites: Sites,
    ends: tuple[Labels, Labels],
    stretch: float,
    most: int,
    sources: Indices,
) -> tuple[Labels, Labels]:
    """Some pairs over budget, among them one from each of the sources that cannot be proved."""
    express = mesh = new_mesh(sites.space, *ends, 0)
    prove = partial(find_unserved, sites.space, sites.boxes, mesh)
    trial = sources[::_TRIAL].copy()
    patience = SHORTCUT_WORK_PER_SITE * len(sites.leader) * len(trial) // len(sources)
    if prove(mesh, stretch, most, patience, trial)[2] > patience:
        express = with_shortcuts(sites.space, *ends, 0)
    task = partial(prove, express, stretch, most, _ENDLESS)
    results = run.spread("proof", task, sources, at_least=len(sources) // _SOURCES_AT_ONCE + 1)
    firsts, seconds, _ = zip(*results, strict=True)
    return np.concatenate(firsts), np.concatenate(seconds)
