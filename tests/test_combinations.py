"""Any options work together, or are refused by name, and brute force confirms each result.

A failure prints its ``Case``. Pass that to ``run`` to repeat it.
"""

import os
import zlib
from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np
import pytest

import spanner_lib
from tests import oracle
from tests.combinations import BUDGETS, BY_DIRECTION, GROUPED, PAPER, SURVIVE, Case, distances

INPUTS = ["table", "zones", "points"]
DISTANCES = ["distance=roundtrip", "distance=one-way"]
BETWEEN = {"between=vertices", "between=trips", "between=limits"}
EFFORTS = {"effort=1", "effort=2+"}
STREAMED = "algorithm=streamed"

# A case has one input and one distance. It may have one choice of each of these groups too.
OPTIONAL = [
    {"stretch", "k"},
    BUDGETS,
    {"algorithm=cover2", "algorithm=cover", "algorithm=greedy", STREAMED},
    SURVIVE,
    GROUPED,
    BETWEEN,
    EFFORTS,
    *({name} for name in ("max_degree", "cost", "keep", "both_ways", "keep_ties", "previous")),
    *({name} for name in ("no-prune", "girth", "max_hops", "no_relay", "flow", "order")),
]
GROUPS = [set(INPUTS), set(DISTANCES), *OPTIONAL]
CHOICES = sorted(set().union(*GROUPS))

# A case may be refused if it has a choice from every set of one row.
LIMIT_ON_A_ROUNDTRIP = ({"between=limits"}, {"distance=roundtrip"}, {"zones", *BY_DIRECTION})
REFUSED = [
    ({*PAPER, "keep_ties"}, {*BY_DIRECTION, *BETWEEN, "max_degree", "cost", STREAMED}),
    (PAPER, {"distance=one-way"}),
    ({"keep_ties"}, {"distance=roundtrip"}),
    ({"no-prune"}, {"algorithm=greedy", "previous", "max_edges", *EFFORTS}),
    ({STREAMED}, {*BETWEEN, "girth", "max_hops"}),
    ({*PAPER, "keep_ties", STREAMED}, {"flow", "order"}),
    ({*PAPER, "keep_ties", STREAMED}, {"stretch", "k"}, BUDGETS),
    ({"order"}, {*SURVIVE, *GROUPED, "max_hops"}),
    ({"flow"}, {"between=vertices"}),
    ({"points"}, {"keep", "fail_together=edges"}),
    LIMIT_ON_A_ROUNDTRIP,
]

CHUNKS = 4
FREE_DRAWS = 12  # in each chunk
STREAMED_DRAWS = 10
FOCUSED_DRAWS = int(os.environ.get("SPANNER_DRAWS", "10"))  # raise it for a longer hunt
TRIES = 12  # for a pair of choices, since a cap or a budget may be out of reach


@pytest.fixture(autouse=True)
def tiny_pieces(monkeypatch):
    """So that a streamed table has many pieces and shards, and sources that span several."""
    monkeypatch.setattr("spanner_lib.io.pieces.parquet.PIECE_ROWS", 7)
    monkeypatch.setattr("spanner_lib.problem.shards.SHARD_ROWS", 20)
    # Else the first pass would report every row of so small a table.
    monkeypatch.setattr("spanner_lib.graphs.row_counts.REPORTS", 1)
    monkeypatch.setattr("spanner_lib.solver.unlisted.rows.REPORTS", 4)


def clashes(choices, rows=None):
    """The choices that a refusal may blame."""
    rows = [row for row in rows or REFUSED if all(choices & side for side in row)]
    return {choice for row in rows for side in row for choice in choices & side}


def with_needs(choices):
    if "flow" in choices and not choices & BETWEEN:
        choices = choices | {"between=trips"}
    return choices | {"cost"} if "max_cost" in choices else choices


def is_compatible(choices):
    return all(len(choices & group) <= 1 for group in GROUPS) and not clashes(choices)


def smallest_cases(wanted):
    """Each way to give these choices an input and a distance that go with them."""
    cases = (with_needs({*wanted, *basis}) for basis in product(INPUTS, DISTANCES))
    return list(filter(is_compatible, cases))


def draw(seed, wanted=(), may_clash=False):
    """The wanted choices and some others. At most one is added that clashes with the rest."""
    random = np.random.default_rng(seed)
    starts = smallest_cases(wanted)
    choices, density = starts[random.integers(len(starts))], random.uniform(0.2, 0.8)
    for group in random.permutation(OPTIONAL):
        more = with_needs(choices | {str(random.choice(sorted(group)))})
        if choices & group or random.random() > density:
            continue
        if is_compatible(more) or (may_clash and not clashes(choices)):
            choices = more
    return choices


def run(case):
    """Builds the case and checks everything about it. Says whether there was a result."""
    try:
        try:
            result = spanner_lib.build(case.graph, **case.options)
        except spanner_lib.InputError as refusal:
            assert is_excused(case, str(refusal)), f"refused: {refusal}"
            return False
        assert not clashes(case.choices, [LIMIT_ON_A_ROUNDTRIP]), "a roundtrip's limit was taken"
        assert not has_too_low_a_limit(case), "a limit below the shortest length was taken"
        kept = case.kept_in(result.edges)
        promise = case.promise(result.stats["stretch"], obeys_zones=not case.choices & PAPER)
        check_trips(case, result, kept, promise)
        check_edges(case, result, kept)
        check_verdicts(case, result, kept, promise)
        check_routes(case, result, kept, promise)
        if is_weighed(case):
            check_traffic(case, result, kept, promise)
    except Exception as error:
        raise AssertionError(f"{case}: {error!r}") from error
    return True


def has_too_low_a_limit(case):
    promise = case.promise(1)
    best = np.array([promise.lengths(hops=hops) for hops in (0, promise.hops)])
    return (np.isfinite(best) & (promise.limits * (1 + oracle.TOLERANCE) < best)).any()


def is_excused(case, message):
    message = message.replace("-", "_")  # flags or keywords, however the message spells them
    if blamed := clashes(case.choices):
        return any(c.partition("=")[0].removeprefix("no-") in message for c in blamed)
    if "its shortest length" in message:
        return has_too_low_a_limit(case)
    # The whole input keeps every promise, so only what it exceeds can be out of reach.
    whole = sizes(case, np.ones(len(case.edges.src), bool))
    exceeded = [name for name, size in whole.items() if size > case.options.get(name, np.inf)]
    is_named = any(name in message for name in whole if name in case.options)
    return bool(exceeded) and is_named and "be met" in message


def sizes(case, kept):
    return {
        "max_edges": np.count_nonzero(kept),
        "max_cost": case.price[kept].sum(),
        "max_degree": oracle.most_links(case.edges, kept) if kept.any() else 0,
    }


def check_trips(case, result, kept, promise):
    options, (_, src, dst, weight) = case.options, case.edges
    if case.choices & {"stretch", "k"} or not case.choices & sizes(case, kept).keys():
        assert promise.stretch == options.get("stretch", 2 * options.get("k", 2) - 1)
    assert promise.broken_by(kept) is None
    if promise.one_way:
        assert result.stats["distance"] == "one-way"
    if promise.hops:
        is_beyond = np.isinf(promise.lengths(hops=promise.hops)) & np.isfinite(promise.lengths())
        beyond = result.stats["verification"].get("beyond_hops", 0)
        assert beyond == np.count_nonzero(is_beyond & promise.chosen)
    if "keep_ties" in options:
        detours = promise.lengths(kept)[src, dst]
        assert (detours < promise.stretch * weight)[~kept].all(), "a tie was dropped"
    holds_more = case.choices & {"points", "both_ways", "previous", "keep_ties"} or spends(case)
    if "effort" in options and not holds_more:
        free = np.flatnonzero(kept & ~(case.required & ("keep" in options)))
        for edge in case.random("needless").permutation(free)[:3]:
            assert promise.broken_by(kept & (np.arange(len(kept)) != edge)), f"{edge} can go"
    if "girth" in options:  # a cycle may pass through a zone
        cycles = weight + oracle.distances(case.edges)[dst, src]
        stated = result.edges["girth"].to_numpy()
        np.testing.assert_allclose(stated, cycles[case.numbers_of(result.edges)], oracle.TOLERANCE)


def check_edges(case, result, kept):
    options, stats = case.options, result.stats
    for name, size in sizes(case, kept).items():
        assert size <= options.get(name, np.inf) * (1 + oracle.TOLERANCE), name
    if "keep" in options:
        assert kept[case.required].all(), "a required edge was dropped"
    if case.choices & {"both_ways", "points"}:
        assert (kept == kept[case.reverse]).all(), "an edge lacks its reverse"
    if "cost" in options:
        assert stats["cost"] == pytest.approx(case.price[kept].sum())
    if "previous" in options:
        tables = options["previous"].edges, result.edges
        old, new = ({row[:2] for row in oracle.triples(table)} for table in tables)
        assert (stats["added"], stats["removed"]) == (len(new - old), len(old - new))
    if {"table", STREAMED} <= case.choices:
        assert stats["streamed"]


def check_routes(case, result, kept, promise):
    """Each is a walk in the result, as short as its rules allow, and so within the bound."""
    n, src, dst, weight = case.edges
    weights = dict(zip(zip(src[kept], dst[kept], strict=True), weight[kept], strict=True))
    limited, plain = (distances(case.edges, promise.no_relay, kept, h) for h in (promise.hops, 0))
    trips = [tuple(trip) for trip in np.argwhere(~np.eye(n, dtype=bool)).tolist()]
    found = dict(zip(trips, result.routes(trips, workers=1).to_pylist(), strict=True))
    for (a, b), route in found.items():
        if np.isinf(plain[a, b]):
            assert route["length"] is route["next"] is None
            continue
        walk, is_limited = [a, *route["via"], b], np.isfinite(limited[a, b])
        assert route["length"] == pytest.approx((limited if is_limited else plain)[a, b])
        assert sum(weights[step] for step in pairwise(walk)) == pytest.approx(route["length"])
        assert (route["hops"], route["next"]) == (len(walk) - 1, walk[1])
        assert not promise.no_relay[route["via"]].any()
        if promise.hops:
            assert route["hops"] <= promise.hops or not is_limited
        else:  # so following the next hops never loops
            assert walk[1] == b or found[walk[1], b]["via"] == route["via"][1:]


def spends(case):
    return bool(case.choices & BUDGETS and case.choices & {"stretch", "k", "flow"})


def is_weighed(case):
    return spends(case) or bool(case.choices & {"flow", "order"})


def check_traffic(case, result, kept, promise):
    flows = case.flows(promise)
    # Between points, the flow of a trip travels only there, as the result's distance says.
    promise = replace(promise, one_way=result.stats["distance"] == "one-way")

    def taken(chosen):
        """A trip obeys the limit on hops if it can."""
        lengths = promise.lengths(chosen, promise.hops)
        return np.where(np.isinf(lengths), promise.lengths(chosen), lengths)

    before, after = taken(slice(None)), taken(kept)
    moves, traffic, edges = np.isfinite(before) & (flows > 0), result.stats["traffic"], result.edges
    least, total = ((flows[moves] * each[moves]).sum() for each in (before, after))
    assert traffic["mean_stretch"] == pytest.approx(total / least if least else 1)
    if "flow" in case.choices:
        loads, n = edges["load"].to_numpy(), case.edges.n
        assert (loads >= 0).all() and loads @ edges["weight"].to_numpy() == pytest.approx(total)
        legs = flows * moves if promise.one_way else flows * moves + (flows * moves).T
        leaving, entering = (np.bincount(edges[end], loads, n) for end in ("src", "dst"))
        np.testing.assert_allclose(leaving - entering, legs.sum(1) - legs.sum(0), atol=1e-6)
        assert leaving[promise.no_relay] == pytest.approx(legs.sum(1)[promise.no_relay])
    if "order" in case.choices:
        check_steps(case, result, promise, flows * moves, least)


def check_steps(case, result, promise, flows, least):
    steps = np.full(len(case.edges.src), -1)
    steps[case.numbers_of(result.edges)] = result.edges["step"].to_numpy()
    first = case.required & ("keep" in case.choices)
    reverse = case.reverse if case.choices & {"both_ways", "points"} else np.arange(len(steps))
    assert np.array_equal(steps == 0, first | first[reverse]) and (steps == steps[reverse]).all()
    links = steps[(steps > 0) & (reverse <= np.arange(len(steps)))]
    assert sorted(links) == list(range(1, len(links) + 1))
    stages = result.stats["traffic"]["stages"]
    stage = stages[len(stages) // 2]
    factors = np.where((steps >= 0) & (steps <= stage["step"]), 1, case.options["order"])
    partly = replace(promise, edges=case.edges._replace(weight=case.edges.weight * factors))
    total = (flows[flows > 0] * partly.lengths()[flows > 0]).sum()
    assert stage["mean_stretch"] == pytest.approx(total / least if least else 1)


def check_verdicts(case, result, kept, promise):
    """``verify`` agrees with brute force on the result, and on it without one edge or several."""

    def compare(spanner, promise, left, **arguments):
        check = spanner_lib.verify(
            case.graph, spanner, all_pairs=True, workers=1, **case.reading, **arguments
        )
        broken, lost = promise.broken_by(left), np.flatnonzero(kept & ~left).tolist()
        assert check.ok == (broken is None), (f"without {lost}", arguments, check.problem, broken)

    compare(result, promise, kept)
    if not kept.any():
        return
    random = case.random("damage")
    names = "distance", "survive", "fail_together", "max_hops", "no_relay"
    arguments = {name: case.options.get(name) for name in names} | {"between": case.listed}
    if STREAMED in case.choices:
        arguments["distance"] = "one-way"
    for count, as_output in zip((1, random.integers(1, 4)), random.permutation(2), strict=True):
        left = kept.copy()
        left[random.choice(np.flatnonzero(kept), count)] = False
        if "points" in case.choices:
            left &= left[case.reverse]
        rows = result.edges.filter(left[case.numbers_of(result.edges)])
        if as_output:
            compare(replace(result, edges=rows), promise, left)
        else:  # a plain table knows no options, and is never excused from the rule of zones
            rows, stretch = rows.select(["src", "dst", "weight"]), promise.stretch
            compare(rows, case.promise(stretch), left, stretch=stretch, **arguments)


def seed_of(*words):
    """Adding a choice or a pair leaves the seeds of the others as they are."""
    return zlib.crc32(repr(words).encode())


@pytest.mark.parametrize("half", range(2))
def test_each_compatible_pair_is_built_together(half, tmp_path):
    """A case covers all the pairs among its choices, so few cases are needed."""
    built = []
    for pair in filter(smallest_cases, map(set, list(combinations(CHOICES, 2))[half::2])):
        seeds = [seed_of(*sorted(pair), attempt) for attempt in range(TRIES)]
        for seed in seeds:
            if not any(pair <= each for each in built) and run(
                Case(seed, drawn := draw(seed, pair), tmp_path)
            ):
                built.append(drawn)
        assert any(pair <= each for each in built), f"{pair} was refused for the seeds {seeds}"


@pytest.mark.parametrize("chunk", range(CHUNKS))
def test_any_choices_are_built_or_refused_by_name(chunk, tmp_path):
    seeds = range(chunk, CHUNKS * FREE_DRAWS, CHUNKS)
    built = [run(Case(seed, draw(seed, may_clash=True), tmp_path)) for seed in seeds]
    assert not all(built)


@pytest.mark.parametrize(
    "wanted", [*sorted(BY_DIRECTION - SURVIVE), "order", "flow max_cost", "stretch max_edges"]
)
def test_rules_and_traffic_with_any_other_choices(wanted, tmp_path):
    seeds = [seed_of(wanted, attempt) for attempt in range(FOCUSED_DRAWS)]
    built = [run(Case(seed, draw(seed, set(wanted.split())), tmp_path)) for seed in seeds]
    assert sum(built) > FOCUSED_DRAWS / 4


def as_streamed(choices):
    """The same choices streamed, less those that streaming may refuse."""
    start = {"table", STREAMED} | choices & set(DISTANCES)
    return start | {choice for choice in choices if is_compatible(with_needs(start | {choice}))}


@pytest.mark.parametrize("chunk", range(CHUNKS))
def test_the_same_cases_streamed_in_tiny_pieces(chunk, tmp_path):
    seeds = range(chunk, CHUNKS * STREAMED_DRAWS, CHUNKS)
    built = [run(Case(seed, as_streamed(draw(seed)), tmp_path)) for seed in seeds]
    assert any(built)
