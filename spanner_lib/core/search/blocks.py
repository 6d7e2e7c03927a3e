"""Where one failure parts a graph: its biconnected components, and edges with no way round."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel
from spanner_lib.core.search.graph import Flags, Graph, Labels


@kernel
def link_blocks(n: int, a: Labels, b: Labels) -> Labels:
    """The biconnected component of each of the distinct, undirected links ``a[i]``-``b[i]``.

    They are numbered from 0 without gaps. A bridge is alone in its component, and a cut vertex is
    on links of several. No link is a loop. This is Hopcroft and Tarjan's linear search.
    """
    # Each vertex's links are a chain of half-links: 2i leaves a[i], and 2i + 1 leaves b[i].
    untried, following = np.full(n, -1, np.int64), np.empty(2 * len(a), np.int64)
    for link in range(len(a)):
        following[2 * link], untried[a[link]] = untried[a[link]], 2 * link
        following[2 * link + 1], untried[b[link]] = untried[b[link]], 2 * link + 1
    depth = np.full(n, -1, np.int64)
    # By depth: the path from the root, the link into each vertex on it, and the least depth that
    # one link reaches from that vertex's subtree.
    path, entry, low = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    block, unassigned = np.empty(len(a), np.int32), np.empty(len(a), np.int64)
    blocks, waiting = 0, 0
    for root in range(n):
        if depth[root] >= 0:
            continue
        top, depth[root], path[0], entry[0], low[0] = 0, 0, root, -1, 0
        while top >= 0:
            half = untried[path[top]]
            if half >= 0:
                untried[path[top]], link = following[half], half >> 1
                other = a[link] if half & 1 else b[link]
                if link == entry[top] or depth[other] > top:
                    continue  # met before, from its other end
                unassigned[waiting] = link
                waiting += 1
                if depth[other] >= 0:
                    low[top] = min(low[top], depth[other])
                else:
                    top += 1
                    depth[other], path[top], entry[top], low[top] = top, other, link, top
                continue
            if top and low[top] < top - 1:
                low[top - 1] = min(low[top - 1], low[top])
            elif top:  # nothing below gets past the parent
                link = -1
                while link != entry[top]:
                    waiting -= 1
                    link = unassigned[waiting]
                    block[link] = blocks
                blocks += 1
            top -= 1
    return block


@kernel
def lacks_detour(graph: Graph, src: Labels, dst: Labels) -> Flags:
    """For each of these edges of the graph, whether it is the only way from its source to its end.

    Searches grow from both ends in turn, until they meet or one has nowhere to go. That is soon
    where a detour is near or one side is small, and takes the whole graph at worst.
    """
    n, lacks = len(graph.forward.start), np.empty(len(src), np.bool_)
    seen_for, queue = np.full((2, n), -1, np.int64), np.empty((2, n), np.int64)
    done, size = np.empty(2, np.int64), np.empty(2, np.int64)
    for edge in range(len(src)):
        queue[0, 0], queue[1, 0] = src[edge], dst[edge]
        for turn in range(2):
            seen_for[turn, queue[turn, 0]], done[turn], size[turn] = edge, 0, 1
        turn, has_met = 0, False
        while not has_met and done[turn] < size[turn]:
            side, vertex = graph.backward if turn else graph.forward, queue[turn, done[turn]]
            for slot in range(side.start[vertex], side.stop[vertex]):
                neighbor = side.neighbor[slot]
                is_the_edge = done[turn] == 0 and neighbor == queue[1 - turn, 0]
                if not is_the_edge and seen_for[turn, neighbor] != edge:
                    has_met |= seen_for[1 - turn, neighbor] == edge
                    seen_for[turn, neighbor], queue[turn, size[turn]] = edge, neighbor
                    size[turn] += 1
            done[turn] += 1
            turn = 1 - turn
        lacks[edge] = not has_met
    return lacks
