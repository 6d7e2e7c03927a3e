"""Reads the input, held or streamed, and resolves the request by what it turns out to be."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import TypeVar

from spanner_lib.actions.columns import Checked, count_zones, with_columns
from spanner_lib.actions.inputs import Input
from spanner_lib.engines.memory import BASE_BYTES
from spanner_lib.errors import InputError, NamedVertexError, TooLargeError
from spanner_lib.spec.model import Spec
from spanner_lib.spec.resolving import InputFacts, Request, resolve

log = logging.getLogger(__name__)

Result = TypeVar("Result")


def with_spec(
    source: Input, request: Request, work: Callable[[Spec], Result], checked: Checked | None = None
) -> Result:
    """Do the work; and again with the rows streamed, if memory refuses it."""
    try:
        try:
            return work(_spec_for(source, request, checked, is_too_large=False))
        except TooLargeError as error:
            if source.memory <= BASE_BYTES or source.is_streamed:
                raise
            refusal = str(error)  # and not the error, whose frames hold what was read so far
        try:
            resolve(request, InputFacts(is_too_large=True))
        except InputError as obstacle:
            raise TooLargeError(f"{refusal} {obstacle}") from None
        log.info("The graph is too large to hold, so its rows are streamed")
        log.debug("%s", refusal)
        return work(_spec_for(source, request, checked, is_too_large=True))
    except Exception as error:
        source.confirm_unchanged()  # rows that change between passes can fail in any way
        if isinstance(error, NamedVertexError):
            raise error.worded(source.show) from None
        raise


def _spec_for(
    source: Input, request: Request, checked: Checked | None, *, is_too_large: bool
) -> Spec:
    source.stream(resolve(request, InputFacts(is_too_large=is_too_large)).spec.method.is_streamed)
    facts = source.graph.facts
    points, is_excused = facts.vertices * (facts.points is not None), False
    if facts.no_relay and checked is not None and not checked.manifest["options"].get("zones"):
        is_excused = source.has_built(checked.manifest)  # only an output of this very input is
    spec, reasons = resolve(request, InputFacts(points, facts.no_relay, is_too_large, is_excused))
    for reason in reasons:
        log.info("%s", reason)
    if request.measures_mean and not spec.scope.weighs_trips:
        log.warning("The build's mean stretch is not checked, as that needs every edge in memory")
    if spec.distance.relays.of_input:
        source.stream(False)
    elif facts.no_relay:
        text = (
            f"its <FIRST THRU NODE> makes {count_zones(facts):,} zones, which no route may pass "
            "through. That rule is not applied to the paper's construction: routes in the spanner "
            "may pass through such nodes, and without those routes some zones may not reach each "
            "other."
        )
        source.warn(("zones", text))
    return with_columns(source, spec, checked)
