"""Whether the input has lost much since the previous result was built, as half an export has."""

from __future__ import annotations

import re
from collections.abc import Iterator

from spanner_lib.actions.inputs import Input
from spanner_lib.actions.stored import Previous
from spanner_lib.output.manifest import Manifest

# The shares that may go from one build to the next. A complete table that loses a tenth of its
# vertices loses nearly a fifth of its edges.
_USUAL_VERTEX_LOSS = 0.1
_USUAL_EDGE_LOSS = 0.2
_LEAST_LOSS = 3  # one or two are a large share only of a tiny graph

_OPENING = "much has been lost since the previous result was built: "
_ADVICE = ". The input may be incomplete."


def warn_of_losses(source: Input, previous: Previous) -> None:
    """With ``strict`` this refuses the input."""
    if (manifest := previous.manifest) is None:
        return
    losses = "; ".join(_losses(source, previous, manifest)) or _repeated(source, manifest)
    if losses:
        source.warn(("shrunk", f"{_OPENING}{losses}{_ADVICE} If it is not, pass --accept shrunk."))


def _losses(source: Input, previous: Previous, manifest: Manifest) -> Iterator[str]:
    facts, then = source.graph.facts, manifest["input"]
    if facts.points is not None:
        places = then.get("senders", manifest["vertices"])  # a table may have added vertices
        yield from _loss("places", places, facts.vertices, _USUAL_VERTEX_LOSS)
        return
    yield from _loss("edges", manifest["edges_in"], facts.edges, _USUAL_EDGE_LOSS)
    if "senders" in then:
        senders, receivers, about = then["senders"], then["receivers"], ""
    else:  # An earlier release did not count them, but its input had at least those of its result.
        yield from _loss("vertices", manifest["vertices"], facts.vertices, _USUAL_VERTEX_LOSS)
        kept = previous.load() if manifest["edges_out"] else None
        senders, receivers = (kept.profile.senders, kept.profile.receivers) if kept else (0, 0)
        about = "at least "
    now = source.graph.profile
    for verb, old, new in (("send", senders, now.senders), ("receive", receivers, now.receivers)):
        yield from _loss(f"vertices that {verb}", old, new, _USUAL_VERTEX_LOSS, about)


def _loss(what: str, old: int, new: int, usual: float, about: str = "") -> Iterator[str]:
    if old - new >= _LEAST_LOSS and old - new > usual * old:
        yield f"the {what} fell from {about}{old:,} to {new:,}"


def _repeated(source: Input, manifest: Manifest) -> str:
    """On a second try, the previous result may be what the first made of this very input."""
    if manifest["input"]["fingerprint"] != source.fingerprint:
        return ""
    pattern = f"{re.escape(_OPENING)}(.*){re.escape(_ADVICE)}"
    found = re.search(pattern, "\n".join(manifest.get("warnings", ())))
    return found[1] if found else ""
