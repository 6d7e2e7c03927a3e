"""A small seeded input with a choice of options, and what its result must keep, by brute force.

A *choice* is a word such as ``"girth"`` or ``"survive=link"``. The seed alone decides the graph and
each option's value, so the same case can be run again with a choice more or less.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import spanner_lib
from tests import families, oracle

FAMILIES = [*families.FAMILIES, families.no_cycles]
MOST_GROUPS = 5
PAPER = {"algorithm=cover2", "algorithm=cover", "no-prune"}
SURVIVE = {"survive=link", "survive=vertex"}
GROUPED = {"fail_together=vertices", "fail_together=edges"}
BUDGETS = {"max_edges", "max_cost"}
BY_DIRECTION = {*SURVIVE, *GROUPED, "max_hops", "no_relay"}


def distances(edges, no_relay, kept, hops=0):
    """A route into a non-relay ends at a copy that has no edge out, so none passes through."""
    ends = np.arange(edges.n) + edges.n * no_relay
    split = edges._replace(n=2 * edges.n, dst=ends[edges.dst])
    lengths = oracle.within_hops(split, hops, kept) if hops else oracle.distances(split, kept)
    lengths = lengths[: edges.n, ends]
    np.fill_diagonal(lengths, 0)
    return lengths


@dataclass
class Promise:
    """How long each trip may be. ``chosen`` and ``limits`` have a cell for each ordered pair."""

    edges: families.Edges
    no_relay: np.ndarray
    one_way: bool
    survive: str | None
    groups: list  # each one's name, and the edges that work without it
    hops: int
    chosen: np.ndarray
    limits: np.ndarray  # NaN where the stretch applies
    stretch: float

    def lengths(self, kept=slice(None), hops=0):
        one_way = distances(self.edges, self.no_relay, kept, hops)
        return one_way if self.one_way else one_way + one_way.T

    @cached_property
    def _bounds(self):
        """For no failure and then for each: the edges that work, and the longest lengths."""
        failures = [(None, np.ones(len(self.edges.src), bool)), *self.groups]
        failures += oracle.failures(self.edges, self.survive) if self.survive else []
        bounds = []
        for (failure, works), hops in product(failures, {0, self.hops}):
            best = self.lengths(works, hops)
            most = np.where(np.isnan(self.limits), self.stretch * best, np.fmax(self.limits, best))
            if failure is None:  # only a failure excuses a trip from its own limit
                most = np.where(np.isfinite(best) & ~np.isnan(self.limits), self.limits, most)
            bounds.append((failure, works, hops, np.where(self.chosen, most, np.inf)))
        return bounds

    def broken_by(self, kept):
        """A trip that these edges make too long, in words, or ``None``."""
        for failure, works, hops, most in self._bounds:
            lengths = self.lengths(kept & works, hops)
            for a, b in np.argwhere(lengths > most * (1 + oracle.TOLERANCE)):
                return f"{a} to {b} takes {lengths[a, b]}, over {most[a, b]}; {failure=}, {hops=}"
        return None


class Case:
    """``graph`` and ``options`` are what ``build`` gets. Ids are the vertices' numbers."""

    def __init__(self, seed, choices, folder):
        self.seed, self.choices = seed, frozenset(choices)
        self.places = self._draw_places() if "points" in choices else None
        self.edges = self._draw_edges() if self.places is None else _every_pair(self.places)
        random, m = self.random("columns"), len(self.edges.src)
        self.zones = int(random.integers(2, 4)) * ("zones" in choices)
        self.required = random.random(m) < 0.08
        self.required[random.integers(m)] = True
        self.price = random.integers(0, 20, m) if self.places is None else self.edges.weight
        self.duct, self.sites = _draw_groups(random, m), self._draw_sites(random)
        self.reading = {"weight": "weight"} if self.places is None else {}
        if self.places is None and self.choices & {"no_relay", "fail_together=vertices"}:
            self.reading["vertices"] = self.sites
        self.graph = self._write(folder)
        self.options = {"workers": 1, **self.reading}
        for choice in sorted(choices):
            self.options |= self._option(choice)
        self.listed = self.options.get("between")  # ids, or tuples
        if "flow" in choices:
            self.options["between"] = self._with_flows(self.listed)

    def __str__(self):
        return f"Case({self.seed}, {sorted(self.choices)}, folder), with {self.options}"

    def random(self, purpose):
        return np.random.default_rng([self.seed, *purpose.encode()])

    def promise(self, stretch, obeys_zones=True):
        zones, n = self.zones * obeys_zones, self.edges.n
        one_way = self._is_one_way(zones)
        chosen, limits = np.ones((n, n), bool), np.full((n, n), np.nan)
        between = self.listed
        if "between=vertices" in self.choices:
            is_listed = np.isin(np.arange(n), between)
            chosen = np.outer(is_listed, is_listed)
        elif between:
            chosen[:] = False
            for a, b, *limit in between:
                chosen[a, b], limits[a, b] = True, limit[0] if limit else np.nan
            if one_way and "distance=roundtrip" in self.choices:
                chosen = chosen | chosen.T
        survive = self.options.get("survive")
        rules = survive, [*self._groups()], self.options.get("max_hops", 0)
        return Promise(self.edges, self.no_relay(zones), one_way, *rules, chosen, limits, stretch)

    def no_relay(self, zones):
        is_marked = self.sites["nat"].to_numpy() & ("no_relay" in self.choices)
        return is_marked | (np.arange(self.edges.n) < zones)

    def _groups(self):
        (_, src, dst, _), region = self.edges, self.sites["region"].fill_null(-1).to_numpy()
        for group in range(MOST_GROUPS):
            if "fail_together=vertices" in self.choices:
                yield f"region {group}", (region[src] != group) & (region[dst] != group)
            if "fail_together=edges" in self.choices:
                yield f"duct {group}", self.duct != group

    def _draw_sites(self, random):
        n = self.edges.n
        region, nat = _draw_groups(random, n), random.random(n) < 0.2
        nat[random.integers(n)] = True
        columns = {"id": np.arange(n), "region": pa.array(region, mask=region < 0), "nat": nat}
        return pa.table(columns)

    def flows(self, promise):
        """A cell for each ordered pair."""
        if "flow" not in self.choices:
            return (promise.chosen & ~np.eye(self.edges.n, dtype=bool)).astype(float)
        flows, trips = np.zeros((self.edges.n,) * 2), self.options["between"]
        np.add.at(flows, (trips["src"].to_numpy(), trips["dst"].to_numpy()), trips["people"])
        return flows + flows.T * (promise.one_way and "distance=roundtrip" in self.choices)

    def _with_flows(self, trips):
        """The first trip is listed twice, and some carry nothing."""
        trips = [trips[0], *trips]
        people = self.random("flows").choice([0, 0.25, 1, 7, 1000], len(trips))
        people[0] = 2
        src, dst = np.array([trip[:2] for trip in trips]).T
        limits = pa.array([trip[2] if len(trip) > 2 else None for trip in trips], pa.float64())
        return pa.table({"src": src, "dst": dst, "limit": limits, "people": people})

    def kept_in(self, table):
        """Which edges a table holds. Each row must be another edge, and have its weight."""
        rows = self.numbers_of(table)
        assert (rows >= 0).all() and len(set(rows)) == len(rows), "a row is no edge, or repeats"
        rounding = 0 if self.places is None else 1e-12
        np.testing.assert_allclose(table["weight"].to_numpy(), self.edges.weight[rows], rounding)
        return np.isin(np.arange(len(self.edges.src)), rows)

    def numbers_of(self, table):
        return self._numbers[table["src"].to_numpy(), table["dst"].to_numpy()]

    @cached_property
    def reverse(self):
        """The number of each edge's reverse, or its own if it has none."""
        numbers = self._numbers[self.edges.dst, self.edges.src]
        return np.where(numbers < 0, np.arange(len(numbers)), numbers)

    @cached_property
    def _numbers(self):
        numbers = np.full((self.edges.n, self.edges.n), -1)
        numbers[self.edges.src, self.edges.dst] = np.arange(len(self.edges.src))
        return numbers

    def _is_one_way(self, zones):
        return bool(
            zones or self.choices & {"distance=one-way", "algorithm=streamed", *BY_DIRECTION}
        )

    def _draw_edges(self):
        random = self.random("edges")
        family = FAMILIES[random.integers(len(FAMILIES))]
        while True:
            edges = family(random, int(random.integers(4, 15)))
            ids, ends = np.unique(np.append(edges.src, edges.dst), return_inverse=True)
            if len(ids) >= 4:  # a table has no vertex without an edge
                return families.make(len(ids), *np.split(ends, 2), edges.weight)

    def _draw_places(self):
        """Scattered, on a lattice where lengths tie and places coincide, or on a line."""
        random = self.random("places")
        shape = int(random.integers(4, 15, 2).min()), 2  # mostly few, since every pair is an edge
        scattered, lattice = random.uniform(1, 9, shape), random.integers(1, 5, shape) + 0.0
        return (scattered, lattice, scattered * [1, 0] + 1)[random.integers(3)]

    def _write(self, folder):
        if self.places is not None:
            places = _list_of(self.places).append_column("region", self.sites["region"])
            return places.append_column("nat", self.sites["nat"])
        table = families.as_table(self.edges).append_column("price", pa.array(self.price))
        table = table.append_column("pin", pa.array(self.required))
        if self.zones:  # this format has no blank
            self.duct = np.abs(self.duct)
        table = table.append_column("duct", pa.array(self.duct, mask=self.duct < 0))
        if self.zones:
            names = "init_node term_node weight price pin duct"
            head = f"<FIRST THRU NODE> {self.zones}\n~ {names} ;\n"
            rows = (" ".join(map(repr, row.values())) + " ;\n" for row in table.to_pylist())
            (folder / "net.tntp").write_text(head + "".join(rows))
            return folder / "net.tntp"
        if "algorithm=streamed" in self.choices:
            if self.random("order").integers(2):
                table = table.take(self.random("rows").permutation(len(table)))
            pq.write_table(table, folder / "edges.parquet", row_group_size=5)
            return folder / "edges.parquet"
        return table

    def _option(self, choice):
        name, _, value = choice.partition("=")
        random = self.random(name)
        share = random.choice([0.3, 0.5, 0.7, 0.85, 1])
        match name:
            case "table" | "zones" | "points":
                return {}
            case "distance" | "survive" | "algorithm":
                return {name: value}
            case "both_ways" | "keep_ties" | "girth":
                return {name: True}
            case "no-prune":
                return {"prune": False}
            case "effort" if value == "1":
                return {name: 1}
            case "effort":  # 3 is slow, and far slower if a search for the stretch repeats it
                is_given = self.choices & {"stretch", "k"} and not self.choices & BUDGETS
                return {name: 3 if is_given and random.random() < 0.3 else 2}
            case "stretch":
                return {name: float(random.choice([1, 1.2, 1.5, 2, 3, 9]))}
            case "k":
                return {name: int(random.integers(1, 5))}
            case "max_edges":
                return {name: int(np.ceil(share * len(self.edges.src)))}
            case "max_cost":
                return {name: float(share * self.price.sum() + 0.5)}
            case "max_hops":
                return {name: int(random.choice([1, 2, 2, 3, 3, 4, 20]))}
            case "flow":
                return {name: "people"}
            case "order":
                return {name: float(random.choice([1.1, 2, 50]))}
            case "no_relay":
                return {name: "nat"}
            case "fail_together":
                return {name: "region" if value == "vertices" else "duct"}
            case "max_degree":
                return {name: int(random.integers(2, 8))}
            case "cost":
                return {name: "price" if self.places is None else "weight"}
            case "keep":
                return {name: "pin"}
            case "previous":
                return {name: self._draw_previous(random)}
            case "between":
                return {name: self._draw_between(random, value)}
        raise ValueError(choice)

    def _draw_previous(self, random):
        """A result for other lengths, which has some edges that today's input lacks."""
        if self.places is not None:
            before = _list_of(self.places + random.uniform(0, 2, self.places.shape))
        else:
            n, src, dst, weight = self.edges
            more = random.integers(0, n, (2, 3))
            weight = random.choice(weight, len(weight) + 3)
            ends = np.append(src, more[0]), np.append(dst, more[1])
            before = families.as_table(families.make(n, *ends, weight))
        stretch = float(random.choice([1.1, 3]))
        return spanner_lib.build(before, stretch=stretch, distance="one-way", workers=1)

    def _draw_between(self, random, kind):
        n = self.edges.n
        if kind == "vertices":
            return random.permutation(n)[: random.integers(2, n)].tolist()
        trips = random.permutation(np.argwhere(~np.eye(n, dtype=bool)))[: random.integers(1, 9)]
        trips = [tuple(trip) for trip in trips.tolist()]
        if kind == "trips":
            return trips
        best = distances(self.edges, self.no_relay(self.zones), slice(None))
        best = best if self._is_one_way(self.zones) else best + best.T
        best[np.isinf(best)] = 7  # a limit on a trip that the input cannot make
        for at in range(random.integers(len(trips)) + 1):
            factor = random.choice([0.9, 1, 1.3, 2, 20], p=[0.02, 0.28, 0.3, 0.3, 0.1])
            trips[at] += (float(factor * best[trips[at]]),)
        return trips


def _draw_groups(random, count):
    """-1 stands for no group. At least one group has two members."""
    groups = random.integers(-1, random.integers(1, MOST_GROUPS + 1), count)
    groups[random.permutation(count)[:2]] = 0
    return groups


def _every_pair(places):
    src, dst = np.nonzero(~np.eye(len(places), dtype=bool))
    return families.make(len(places), src, dst, np.linalg.norm(places[src] - places[dst], axis=1))


def _list_of(places):
    return pa.table({"id": np.arange(len(places)), "x": places[:, 0], "y": places[:, 1]})
