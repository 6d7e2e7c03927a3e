"""What travellers meet on a result: its stretches, weighed by their flows."""

from __future__ import annotations

import numpy as np

from spanner_lib.audit.evidence import Detour, Traffic
from spanner_lib.core.search.graph import Floats
from spanner_lib.core.tolerance import TOLERANCE
from spanner_lib.problem.flows import Flows

_STRETCHES = (1, 1.05, 1.1, 1.25, 1.5, 2, 3, 5, 10)
_WORST = 10


def measure_traffic(flows: Flows, lengths: Floats) -> Traffic:
    """From the trips' lengths in the result."""
    trips, owner = flows.trips, flows.problem.owner
    with np.errstate(divide="ignore", invalid="ignore"):
        stretches = np.where(lengths > trips.shortest, lengths / trips.shortest, 1.0)
    total, within = float(trips.flows.sum()), []
    for bound in _STRETCHES if total else ():
        is_within = stretches <= bound * (1 + TOLERANCE)
        within.append((float(bound), float(trips.flows[is_within].sum()) / total))
        if is_within.all():
            break
    grown = np.flatnonzero(stretches > 1 + TOLERANCE)
    if len(grown) > _WORST:
        grown = grown[stretches[grown] >= np.partition(stretches[grown], -_WORST)[-_WORST]]
    worst = [
        Detour(
            (int(trips.firsts[at]), int(owner[trips.seconds[at]])),
            float(trips.flows[at]),
            float(trips.shortest[at]),
            float(lengths[at]),
        )
        for at in grown[np.lexsort((-trips.flows[grown], -stretches[grown]))[:_WORST]]
    ]
    return Traffic(total, flows.mean_stretch(lengths), tuple(within), tuple(worst))
