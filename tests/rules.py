"""A graph with non-relays and groups, and SciPy's verdict on a result under those rules."""

import numpy as np
import pyarrow as pa

from tests import families, oracle


class Network:
    """Its vertices have the columns ``nat`` and ``region``, and its edges have ``duct``."""

    def __init__(self, edges, seed=0):
        random, self.edges = np.random.default_rng(seed), edges
        self.nat = random.random(edges.n) < 0.3
        self.region = random.choice(["east", "north", "south", "west", ""], edges.n)
        self.duct = random.choice([*"abcdefg", ""], len(edges.src))

    @classmethod
    def complete(cls, n, seed=0):
        return cls(families.complete(np.random.default_rng(seed), n), seed)

    @property
    def table(self):
        return families.as_table(self.edges).append_column("duct", pa.array(self.duct))

    @property
    def vertices(self):
        return pa.table({"id": np.arange(self.edges.n), "nat": self.nat, "region": self.region})

    def distances(self, works, no_relay=None):
        """Only a source's own edges may leave a non-relay."""
        src = self.edges.src
        if not no_relay:
            return oracle.distances(self.edges, works)
        found = oracle.distances(self.edges, works & ~self.nat[src])
        for source in np.flatnonzero(self.nat):
            usable = works & (~self.nat[src] | (src == source))
            found[source] = oracle.distances(self.edges, usable)[source]
        return found

    def without(self, column, value):
        """The edges that still work."""
        if column == "duct":
            return self.duct != value
        return (self.region[self.edges.src] != value) & (self.region[self.edges.dst] != value)

    def holds(self, kept, stretch, no_relay=None, fail_together=None, survive=None, **_):
        cases = [np.ones_like(kept)]
        if fail_together:
            values = set(getattr(self, fail_together)) - {""}
            cases += [self.without(fail_together, value) for value in values]
        if survive:
            failures = oracle.failures(self.edges, survive)
            cases += [works for _, works in failures if (kept & ~works).any()]
        bound = stretch * (1 + oracle.TOLERANCE)
        return all(
            (
                self.distances(works & kept, no_relay) <= bound * self.distances(works, no_relay)
            ).all()
            for works in cases
        )
