"""The code that ends each kind of warning. Users pass these to ``--accept``, so none may change."""

CODES = (
    *("ends", "parallel", "header", "title", "matrix", "labels", "encoding", "ids", "types"),
    *("weight", "strength", "no-route", "zeros", "direction", "undirected", "outweighed"),
    "pieces",
    *("limit", "impossible-trips", "zones", "empty", "options", "points", "comment"),
    *("shrunk", "shortcuts", "coordinates"),
    *("hops", "relays", "groups", "vertices"),
)
