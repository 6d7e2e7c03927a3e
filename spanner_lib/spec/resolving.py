"""From the options and the facts of the input to a ``Spec``, with every implication and refusal."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from spanner_lib.errors import InputError
from spanner_lib.options import BuildOptions, Sampling, SteeringOptions
from spanner_lib.options.declaring import flag_of
from spanner_lib.spec.model import Distance, Failures, Method, Objective, Relays, Scope, Spec
from spanner_lib.spec.trip_tables import has_limits, is_list, there_and_back

MOST_LISTED = 3_000  # points whose pairs are all held as edges, where an option needs them
_BY_DIRECTION = ("survive", "fail_together", "max_hops", "no_relay")  # proved for one-way trips
_BEYOND_THE_PAPER = (*_BY_DIRECTION, "max_degree", "between", "cost")
_NEED_ALL_ROWS = ("between", "max_hops", "girth", "keep_ties", "prune")  # at once, and so in memory
_NOT_ORDERED = ("survive", "fail_together", "max_hops")
# The boxes around points would skip pairs that these need.
_NEED_EVERY_PAIR = ("survive", "fail_together", "no_relay", "max_degree", "cost")


@dataclass(frozen=True)
class Request:
    """The options of a build or a check, as they were given."""

    options: BuildOptions
    steering: SteeringOptions = SteeringOptions()
    sampling: Sampling = Sampling()
    has_stretch: bool = True  # if not, ``options.stretch`` is only the default
    trips: Any = None  # the table that ``options.between`` names, once it has been read
    is_check: bool = False
    measures_mean: bool = False  # a check does so without flows too, if the build did

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Request:
        """Refuses options that cannot go together, before anything is read."""
        options, steering = BuildOptions.of(given), SteeringOptions.of(given)
        stretch = next((name for name in ("k", "stretch") if given.get(name) is not None), None)
        request = cls(options, steering, Sampling.of(given), stretch is not None)
        resolve(request)
        return request

    @property
    def names_the_paper(self) -> bool:
        return self.options.algorithm in ("cover2", "cover") or not self.options.prune

    @property
    def has_budget(self) -> bool:
        return self.steering.max_edges is not None or self.steering.max_cost is not None

    @property
    def lowers_mean(self) -> bool:
        return self.has_budget and (self.has_stretch or self.options.flow is not None)

    @property
    def why_weighed(self) -> str | None:
        """What asks for the mean stretch of the trips, in words, if anything does."""
        flag = self.first_given(("flow", "order"))
        if self.lowers_mean and not flag:
            return f"{self.first_given(('max_edges', 'max_cost'))} together with a stretch"
        return flag

    def first_given(self, names: tuple[str, ...]) -> str | None:
        """The flag of the first of these options that is not at its default."""
        given = self.options.chosen | self.steering.chosen
        return next((flag_of("no_prune" if n == "prune" else n) for n in names if n in given), None)


class InputFacts(NamedTuple):
    """What is known of the input. Before it is read, nothing is."""

    points: int = 0  # how many places it lists, if it lists no edges
    no_relay: str | None = None  # the column of the vertices that marks its zones
    is_too_large: bool = False  # to be held in memory
    is_excused: bool = False  # the result to check was built from it with its zones ignored


class Resolved(NamedTuple):
    spec: Spec
    reasons: list[str]  # for what the spec has that the options did not ask for


def resolve(request: Request, facts: InputFacts = InputFacts()) -> Resolved:  # noqa: B008
    options, steering, trips = request.options, request.steering, request.trips
    is_streamed = options.algorithm == "streamed" or facts.is_too_large
    if is_streamed:
        _refuse_streaming(request)
    _refuse_contradictions(request)

    zones = None if request.names_the_paper or facts.is_excused else facts.no_relay
    rule = request.first_given(_BY_DIRECTION)
    # Links between points run both ways, but a limit is for the distance that was asked for.
    is_symmetric = bool(facts.points) and not (request.names_the_paper or has_limits(trips))
    causes = {  # each has a proof only for single directions
        f"{rule} bounds each one-way trip": rule,
        "Streaming bounds each one-way trip": is_streamed,
        "No path may cross the zones, so each one-way trip is bounded": zones,
        "Links between points run both ways, so each one-way trip is bounded": is_symmetric,
    }
    is_asked = options.distance == "one-way"
    reasons = [f"{cause}, and so each roundtrip" for cause, applies in causes.items() if applies]
    if (rule or zones) and not is_asked and is_list(trips):
        trips = there_and_back(trips, "zones" if zones else str(rule))
    distance = Distance(
        options.stretch,
        is_asked or bool(reasons),
        options.keep_ties,
        options.max_hops or 0,
        Relays(options.no_relay, zones),
    )

    lists_points = bool(facts.points) and _lists_points(request, facts.points)
    if facts.points:  # their pairs are held if they are few, and are else computed in passes
        needs_pairs = not lists_points and request.first_given(_NEED_EVERY_PAIR) is not None
        is_streamed = needs_pairs and (is_streamed or facts.points > MOST_LISTED)
        lists_points = lists_points or (needs_pairs and not is_streamed)
    algorithm = options.algorithm or "cover2"
    if is_streamed and zones is None:  # a network with zones is read whole anyway
        algorithm = "streamed"
    elif distance.one_way or request.first_given(_BEYOND_THE_PAPER) or request.lowers_mean:
        algorithm = "greedy"
    method = Method(algorithm, options.prune, options.effort, options.girth, lists_points)

    limits = options.max_degree, steering.max_edges, steering.max_cost
    seeks_stretch = not request.has_stretch and any(limit is not None for limit in limits)
    both_ways, has_costs = options.both_ways or bool(facts.points), options.cost is not None
    aims = seeks_stretch, request.lowers_mean, options.order
    objective = Objective(both_ways, has_costs, *limits, *aims)
    can_weigh = not is_streamed and (lists_points or not facts.points)
    weighs_trips = bool(request.why_weighed) or (request.measures_mean and can_weigh)
    scope = Scope(trips, weighs_trips, options.flow)
    failures = Failures(options.survive, options.fail_together)
    spec = Spec(distance, scope, failures, objective, method, request.sampling)
    return Resolved(spec, reasons if zones or not is_asked else [])


def _refuse_streaming(request: Request) -> None:
    options = request.options
    flag = request.first_given(_NEED_ALL_ROWS) or request.why_weighed
    if options.algorithm in ("cover2", "cover"):
        flag = f"--algorithm {options.algorithm}"
    is_one_way = options.distance == "one-way" or request.first_given(_BY_DIRECTION)
    if request.is_check and not (flag or is_one_way):
        raise InputError("With --distance one-way, which is stricter, it would be streamed.")
    if flag:
        raise InputError(f"{flag} needs the whole graph in memory, so it cannot go with streaming.")


def _refuse_contradictions(request: Request) -> None:
    options, rival = request.options, request.first_given(_BEYOND_THE_PAPER)
    if options.flow is not None and options.between is None:
        raise InputError("--flow names a column of a list of trips. Give that list with --between.")
    if options.order is not None and (flag := request.first_given(_NOT_ORDERED)):
        raise InputError(
            f"--order cannot go with {flag}, which a part of the network could not keep. Pass "
            "only one."
        )
    rival = rival or request.why_weighed
    if options.keep_ties and rival:
        raise InputError(f"--keep-ties cannot go with {rival}. Pass only one.")
    if options.distance == "one-way":
        rival = rival or "--distance one-way"
    if rival and options.algorithm in ("cover2", "cover"):
        raise InputError(
            f"--algorithm {options.algorithm} is the paper's construction, which cannot serve "
            f"{rival}. Leave out --algorithm."
        )
    if not options.prune:
        if rival or options.algorithm == "greedy":
            raise InputError(
                f"--no-prune keeps the paper's spanner, and {rival or '--algorithm greedy'} builds "
                "none. Pass one of them."
            )
        if options.effort:
            raise InputError("--effort and --no-prune contradict each other. Pass one of them.")
        if flag := request.first_given(("previous", "max_edges")):
            raise InputError(
                f"--no-prune keeps the paper's whole spanner, which {flag} cannot steer. Pass one "
                "of them."
            )
    if options.keep_ties and options.distance != "one-way":
        raise InputError("--keep-ties is a rule for single edges. Add --distance one-way.")
    if request.steering.max_cost is not None and options.cost is None:
        raise InputError("--max-cost limits the sum of a column. Name it with --cost.")


def _lists_points(request: Request, points: int) -> bool:
    """Whether an option needs all pairs of the points in memory."""
    flag = request.first_given(_NEED_ALL_ROWS) or request.why_weighed
    if request.names_the_paper and not flag:
        flag = f"--algorithm {request.options.algorithm}"
    if flag and points > MOST_LISTED:
        raise InputError(
            f"{flag} needs every pair of points as an edge, so it takes at most {MOST_LISTED:,} "
            f"points, and there are {points:,}. Leave it out, or give fewer points."
        )
    return flag is not None or (request.measures_mean and points <= MOST_LISTED)
