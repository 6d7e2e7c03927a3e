"""JSON that lists nodes and links, or that maps each vertex to its neighbours."""

from __future__ import annotations

from typing import Any

from spanner_lib.io.arrays import text_array
from spanner_lib.io.formats.dense import admit_matrix, matrix_graph
from spanner_lib.io.formats.json_matrices import cells_of
from spanner_lib.io.formats.json_tables import all_are
from spanner_lib.io.formats.network import Network, as_text, fault_at
from spanner_lib.io.gate.columns import GraphFormat
from spanner_lib.io.gate.ids import typed_ids
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.source import Source

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("u", "v"))
_WRAPPERS = ("data", "attributes", "metadata")  # of Cytoscape, Graphology and JSON Graph Format
_NODE_LINK = GraphFormat(weights=("value",))  # as D3 names it


def node_link(document: dict[str, Any], file: Source) -> RawGraph | None:
    """As NetworkX, D3 and Cytoscape write it. Links are directed unless the file says not."""
    for key in ("graph", "elements"):
        if isinstance(inner := document.get(key), dict) and isinstance(inner.get("edges"), list):
            document = document | inner
    nodes, links = document.get("nodes", []), document.get("links", document.get("edges"))
    if isinstance(nodes, dict) and all_are(dict, list(nodes.values())):
        nodes = [{**node, "id": key} for key, node in nodes.items()]
    if not isinstance(nodes, list):
        return None
    network = Network(file)
    for position, node in enumerate(nodes):
        record = _unwrapped(node) if isinstance(node, dict) else {"id": node}
        network.add_node(record.pop("id" if "id" in record else "key", position), record)
    if all_are(list, rows := document.get("adjacency", [])) and len(rows) == len(nodes):
        pairs = zip(network.nodes, rows, strict=True)
        links = [_from(node, link) for (node, _), row in pairs for link in row]
    if not isinstance(links, list) or not (nodes or "directed" in document):
        return None
    settings = document.get("options")
    undirected = document.get("directed") in (False, "false") or (
        isinstance(settings, dict) and settings.get("type") == "undirected"
    )
    edges = [_link(link, file, f"link {index + 1}") for index, link in enumerate(links)]
    ends = [end for edge in edges for end in edge[:2]]
    known = {as_text(node) for node, _ in network.nodes}
    are_positions = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if are_positions and known.isdisjoint(map(as_text, ends)):
        edges = [(network.nodes[a][0], network.nodes[b][0], record) for a, b, record in edges]
    for index, (src, dst, record) in enumerate(edges):
        both_ways = undirected or record.get("directed") is False or record.get("undirected")
        record = {k: v for k, v in record.items() if k not in ("directed", "undirected")}
        network.add_edge(f"link {index + 1}", src, dst, record, bool(both_ways))
    has_ids = any(not isinstance(n, dict) or {"id", "key"} & _unwrapped(n).keys() for n in nodes)
    if not has_ids and not are_positions:  # the links name the nodes
        network.nodes = [(record.get("name"), record) for _, record in network.nodes]
    return network.graph("node-link JSON", _NODE_LINK, named_by=() if has_ids else ("name",))


def nested(document: dict[str, Any], file: Source) -> RawGraph | None:
    """``{"a": {"b": 2}}``, ``{"a": {"b": {"km": 2}}}`` or ``{"a": ["b"]}``. Null is no edge."""
    rows = list(document.values())
    if all_are(list, rows):
        targets = [as_text(target) for row in rows for target in row]
        if 2 * sum(target in document for target in targets) < len(targets):
            return None
        rows = [{as_text(target): {} for target in row} for row in rows]
    if not all_are(dict, rows):
        return None
    is_square = all(row.keys() == document.keys() for row in rows)
    if is_square and not any(isinstance(c, dict | str) for row in rows for c in row.values()):
        admit_matrix(len(rows), file.name)
        keys = list(document)
        cells = cells_of([[row[key] for key in keys] for row in rows], file, "")
        (ids,) = typed_ids([text_array(keys)], file.text_ids)
        return matrix_graph(cells, ids, file.options, file.name)
    network = Network(file)
    for node in dict.fromkeys([*document, *(target for row in rows for target in row)]):
        network.add_node(node, {})
    for src, row in zip(document, rows, strict=True):
        for dst, value in row.items():
            is_multiple = isinstance(value, dict) and all_are(dict, list(value.values()))
            is_keyed = is_multiple and all(key.isdecimal() for key in value)  # of a multigraph
            for each in value.values() if is_keyed else [] if value is None else [value]:
                record = each if isinstance(each, dict) else {"weight": each}
                network.add_edge(f"the entry from {src} to {dst}", src, dst, record)
    return network.graph("a nested JSON object")


def _from(node: Any, link: Any) -> Any:
    """An entry of NetworkX's ``adjacency_data`` as a link."""
    if not isinstance(link, dict):
        return link
    rest = {key: value for key, value in link.items() if key != "id"}
    return rest | {"source": node, "target": link.get("id")}


def _link(link: Any, file: Source, place: str) -> tuple[Any, Any, dict[str, Any]]:
    if isinstance(link, list) and len(link) in (2, 3):
        rest = link[2] if link[2:] else {}
        return link[0], link[1], rest if isinstance(rest, dict) else {"weight": rest}
    record = _unwrapped(link) if isinstance(link, dict) else {}
    for keys in _ENDS:
        if all(key in record for key in keys):
            src, dst = (e.get("id") if isinstance(e, dict) else e for e in map(record.pop, keys))
            return src, dst, record
    raise fault_at(file, place, "expected the keys 'source' and 'target'", "Add them.")


def _unwrapped(element: dict[str, Any]) -> dict[str, Any]:
    record = dict(element)
    for key in _WRAPPERS:
        if isinstance(record.get(key), dict):
            record = record.pop(key) | record
    return record
