"""Routing replies are read by their specifications, or refused."""

import json

import pytest

from tests.io.formats.test_json import CELLS, PLACES, TIMED, TIMES
from tests.io.reading import edges_of, read, refusal_of


def shapes(rows):
    cells = [(i, j, t) for i, row in enumerate(rows) for j, t in enumerate(row)]

    def summary(t):
        if t is None:
            return {"detailedError": {"code": "CELL_PROCESSING_ERROR"}}
        return {"routeSummary": {"travelTimeInSeconds": t}}

    def indexed(cell):
        return [{"originIndex": i, "destinationIndex": j, **cell(t)} for i, j, t in cells]

    bing = indexed(lambda t: {"travelDuration": -1 if t is None else t})
    return [
        {"times": rows},
        {"solution": {"times": rows}, "status": "finished"},
        {"data": indexed(summary)},
        {"matrix": [[{"response": summary(t)} for t in row] for row in rows]},
        {"resourceSets": [{"resources": [{"results": bing}]}], "statusCode": 200},
        {
            "matrix": {
                "numOrigins": len(rows),
                "numDestinations": len(rows[0]),
                "travelTimes": [t or 0 for *_, t in cells],
                "errorCodes": [int(t is None) for *_, t in cells],
            }
        },
        [
            {"origin_index": i, "destination_index": j, "duration": f"{t or 0}s"}
            | {"condition": 2 if t is None else 1}
            for i, j, t in cells
        ],
    ]


@pytest.mark.parametrize("reply", shapes(TIMES))
def test_each_shape(reply, save):
    assert edges_of(read(save(json.dumps(reply)), weight="time")) == TIMED


@pytest.mark.parametrize("reply", shapes(TIMES[:2]) + shapes([*TIMES[:2], [21, 31, 25]]))
def test_other_destinations(reply, save):
    assert "origins" in refusal_of(save(json.dumps(reply)))


@pytest.mark.parametrize(
    "reply",
    [
        {"code": "NoTable", "message": "why"},
        {"message": "why", "hints": [{"details": "x"}]},
        {"error_code": 154, "error": "why", "status_code": 400},
        {"origin_addresses": [], "rows": [], "status": "REQUEST_DENIED", "error_message": "why"},
        {"detail": [{"loc": ["body"], "msg": "why", "type": "missing"}]},
        {"success": False, "msg": "why"},
        {"fault": {"faultstring": "why", "detail": {"errorcode": "oauth"}}},
        {"title": "Malformed", "status": 400, "cause": "why"},
        {"detailedError": {"code": "BAD_REQUEST", "message": "why"}},
        {"errorDetails": ["why"], "resourceSets": [], "statusCode": 401},
        [{"originIndex": 1}, {"error": {"code": 400, "message": "why"}}],
    ],
)
def test_an_error_in_its_own_words(reply, save):
    assert "why" in refusal_of(save(json.dumps(reply))).partition("is an error: ")[2]


def test_graphs_that_look_like_replies(save):
    mails = {"messages": [{"from": "a", "to": "b", "title": "Hello", "delay": 3}]}
    assert edges_of(read(save(json.dumps(mails)))) == {("a", "b"): 3}
    assert len(edges_of(read(save('{"error": ["idle"], "idle": ["error"]}')))) == 2
    records = [{"origin_index": i, "destination_index": j, "km": t} for i, j, t in CELLS if t]
    path = save(json.dumps(records))
    assert edges_of(read(path, src="origin_index", dst="destination_index")) == TIMED


def test_some_origins_are_numbered_as_the_destinations(save):
    reply = {"durations": TIMES[2:], "sources": PLACES[2:], "destinations": PLACES}
    graph = read(save(json.dumps(reply)))
    assert edges_of(graph) == {(2, 0): 21, (2, 1): 31}
    assert graph.vertices["longitude"].to_pylist() == [13, 14, 15]


def test_estimates_get_a_warning(save, caplog):
    read(save(json.dumps({"durations": TIMES, "fallback_speed_cells": [[0, 1]]})))
    assert "[no-route]" in caplog.text
