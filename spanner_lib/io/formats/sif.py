"""Cytoscape's simple interaction format: a source, a kind of interaction, and its targets."""

from __future__ import annotations

from dataclasses import replace

from spanner_lib.io.formats.network import Network, fault_at
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import lines


def read(source: Source) -> RawGraph:
    """Names may hold spaces if the file has a tab anywhere. A name alone is a node."""
    file = source.only_part("a SIF network")
    delimiter = "\t" if any("\t" in text.strip() for _, text in lines(file)) else None
    options = file.options
    if options.weight is None and not (
        options.strength or options.no_edge or options.reverse_weight
    ):
        file = replace(file, options=replace(options, unweighted=True))
    network, seen = Network(file), set()
    for line, text in lines(file):
        cells = [cell.strip() for cell in text.strip().split(delimiter)]
        if not any(cells) or cells[0].startswith("# "):
            continue
        if len(cells) == 2:
            problem = f"expected a source, an interaction and a target, but found {text[:60]!r}"
            raise fault_at(file, f"line {line}", problem, "Complete it, or pass --format csv.")
        targets = [cell for cell in cells[2:] if cell]
        for node in (cells[0], *targets):
            if node not in seen:
                seen.add(node)
                network.add_node(node, {})
        for target in targets:
            network.add_edge(f"line {line}", cells[0], target, {"interaction": cells[1]})
    return network.graph("a SIF network")
