"""Biconnected components: the largest sets of links that the loss of one vertex cannot part."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel
from spanner_lib.core.search.graph import Labels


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
