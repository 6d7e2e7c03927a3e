"""Seeded graphs with random mixtures of the options that every guarantee must combine with."""

import numpy as np
import pyarrow as pa

import spanner_lib
from tests import families, oracle

KINDS = [*families.FAMILIES, families.no_cycles]


def case(seed, largest=15):
    """A graph, its table with a column of edges to keep, and a random mixture of options."""
    random = np.random.default_rng(seed)
    edges = KINDS[seed % len(KINDS)](random, int(random.integers(4, largest)))
    required = random.random(len(edges.src)) < 0.08 * random.integers(2)
    table = families.as_table(edges).append_column("pin", pa.array(required))
    options = {
        "stretch": float(random.choice([1, 1.2, 2, 3, 9])),
        "both_ways": bool(random.integers(2)),
        "effort": int(random.choice([0, 1, 2], p=[0.55, 0.42, 0.03])),
        "keep": "pin",
        "workers": 1,
    }
    if random.random() < 0.3:
        other = edges._replace(weight=random.permutation(edges.weight))
        options["previous"] = spanner_lib.build(families.as_table(other), distance="one-way")
    return random, edges, required, table, options


def kept_by(result, edges, required, options):
    kept = oracle.kept_in(edges, result.edges)
    assert kept[required].all()
    if options["both_ways"]:
        ends = set(zip(edges.src[kept].tolist(), edges.dst[kept].tolist(), strict=True))
        assert not ends & set(
            zip(edges.dst[~kept].tolist(), edges.src[~kept].tolist(), strict=True)
        )
    return kept
