"""The choice between holding a graph and streaming it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from spanner_lib.actions.inputs import Input
from spanner_lib.errors import InputError, TooLargeError
from spanner_lib.options import BuildOptions
from spanner_lib.options.guarantee import cannot_stream
from spanner_lib.solver.memory import BASE_BYTES

log = logging.getLogger(__name__)

Result = TypeVar("Result")


def streamed_form(options: BuildOptions, given: Mapping[str, Any]) -> BuildOptions:
    """The options for streaming, or a refusal that names the flag in the way."""
    if given.get("algorithm") in ("cover2", "cover"):
        raise cannot_stream(f"--algorithm {given['algorithm']}")
    if given.get("previous") is not None:
        raise cannot_stream("--previous")
    streamed = replace(options, algorithm="streamed")
    if given.get("distance") != "one-way":
        log.info("Streaming bounds each one-way trip, and so each roundtrip")
    return streamed


def held_or_streamed(
    source: Input,
    options: BuildOptions,
    streamed: Callable[[], BuildOptions],
    work: Callable[[BuildOptions], Result],
) -> Result:
    """Do the work with these options, or with the streamed ones if memory refuses it."""
    try:
        return _either_way(source, options, streamed, work)
    except Exception:
        source.confirm_unchanged()  # rows that change between passes can fail in any way
        raise


def _either_way(
    source: Input,
    options: BuildOptions,
    streamed: Callable[[], BuildOptions],
    work: Callable[[BuildOptions], Result],
) -> Result:
    if options.is_streamed:
        options = streamed()
    else:
        try:
            return work(options)
        except TooLargeError as error:
            if source.memory <= BASE_BYTES:
                raise
            refusal = str(error)  # and not the error, whose frames hold what was read so far
        try:
            options = streamed()
        except InputError as obstacle:
            raise TooLargeError(f"{refusal} {obstacle}") from None
        log.info("The graph is too large to hold, so its rows are streamed")
        log.debug("%s", refusal)
    source.stream()
    return work(options)
