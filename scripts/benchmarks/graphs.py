"""The graphs to measure on: public ones beside the checkout, and seeded families."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike

from benchmarks.harness import OUT, ROOT

PUBLIC = ROOT.parent / "shared/graphs"
_UNDIRECTED = "-undirected"
Random = np.random.Generator


def path_of(name: str) -> Path:
    """A public table, or a family and its size such as ``grid-10000``."""
    if name.endswith(_UNDIRECTED):
        return OUT / f"graphs/{name}.parquet"
    family, _, size = name.rpartition("-")
    if family not in FAMILIES:
        return PUBLIC / f"tables/{name}.parquet"
    path = OUT / f"graphs/{name}.parquet"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(FAMILIES[family](np.random.default_rng(0), int(size)), path)
    return path


def undirected(name: str) -> str:
    """The name of a copy that joins each pair, both ways, by the lighter of its two directions."""
    given = pq.read_table(path_of(name))
    src, dst, weight = (given[column].to_numpy() for column in ("src", "dst", "weight"))
    order = np.argsort(np.tile(weight, 2), kind="stable")
    columns = np.append(src, dst), np.append(dst, src), np.tile(weight, 2)
    path = path_of(name + _UNDIRECTED)
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(edges(*(column[order] for column in columns)), path)
    return name + _UNDIRECTED


def yardsticks(heading: str, figure: Callable[[str], Any] = int) -> dict[str, list[Any]]:
    """Each graph's figures under a heading of the public graphs' README, if its row has any."""
    page = PUBLIC / "README.md"
    text = page.read_text() if page.exists() else ""
    if text and f"## {heading}\n" not in text:
        raise LookupError(f"{page} has no heading '{heading}', so the table would be empty.")
    lines = text.partition(f"## {heading}\n")[2].partition("\n## ")[0].splitlines()
    rows = ([cell.strip().replace(",", "") for cell in line.split("|")[1:-1]] for line in lines)
    filled = (row for row in rows if row and row[1][:1].isdigit() and row[-1][:1].isdigit())
    return {
        name: [figure(part) for cell in cells if cell for part in cell.split(";")]
        for name, *cells in filled
    }


def present(*names: str) -> list[str]:
    absent = [name for name in names if not path_of(name).exists()]
    if absent:
        print(f"Skipping what ../shared/graphs lacks: {', '.join(absent)}", file=sys.stderr)
    return [name for name in names if name not in absent]


def edges(src: ArrayLike, dst: ArrayLike, weight: ArrayLike) -> pa.Table:
    src, dst, weight = np.broadcast_arrays(src, dst, np.asarray(weight, float))
    chosen = np.unique(src.astype(np.int64) << 32 | dst, return_index=True)[1]
    chosen = chosen[src[chosen] != dst[chosen]]
    return pa.table({"src": src[chosen], "dst": dst[chosen], "weight": weight[chosen]})


def complete(random: Random, n: int, detour: float = 1.5) -> pa.Table:
    """Points in a square. Each direction has a detour of its own."""
    places, (src, dst) = random.random(n) + 1j * random.random(n), np.divmod(np.arange(n * n), n)
    return edges(src, dst, abs(places[src] - places[dst]) * random.uniform(1, detour, n * n))


def sparse(random: Random, n: int) -> pa.Table:
    """Twenty random edges a vertex."""
    src, dst = random.integers(0, n, (2, 20 * n))
    return edges(src, dst, random.uniform(1, 100, len(src)))


def wide(random: Random, n: int, digits: float = 60) -> pa.Table:
    """The same, with weights spread evenly over many powers of ten."""
    src, dst = random.integers(0, n, (2, 20 * n))
    return edges(src, dst, 10 ** random.uniform(0, digits, len(src)))


def grid(random: Random, n: int) -> pa.Table:
    """One-way streets that alternate in direction."""
    side = math.isqrt(n) // 2 * 2
    cells = np.arange(side * side).reshape(side, side)
    streets = np.concatenate([cells[::2], cells[1::2, ::-1], cells.T[::2, ::-1], cells.T[1::2]])
    src, dst = streets[:, :-1].ravel(), streets[:, 1:].ravel()
    return edges(src, dst, random.uniform(1, 2, len(src)))


def small_world(random: Random, n: int) -> pa.Table:
    """Eleven edges of weight 1 a vertex, with heavy-tailed degrees. Nine in ten have a reverse."""
    popularity = random.permutation(np.arange(10, n + 10) ** -0.75)
    src, dst = random.choice(n, (2, int(6.25 * n)), p=popularity / popularity.sum())
    returned = random.random(len(src)) < 0.82
    return edges(np.append(src, dst[returned]), np.append(dst, src[returned]), 1)


def triangles(random: Random, count: int) -> pa.Table:
    """Many components, each a complete graph of three vertices."""
    src = np.repeat(np.arange(3 * count), 2)
    dst = src - src % 3 + (src + 1 + np.arange(len(src)) % 2) % 3
    return edges(src, dst, random.uniform(1, 9, len(src)))


def payments(random: Random, m: int) -> pa.Table:
    """A tenth of the edges lie in components of 50 vertices. The others lead in or out of them."""
    core, outer = m // 100, m - m // 10
    src = np.repeat(np.arange(core), 10)
    dst = src - src % 50 + (src + np.tile([1, 2, 3, 5, 8, 13, 21, 34, 44, 49], core)) % 50
    member, stranger = random.integers(0, core, outer), core + np.arange(outer) // 6
    is_payer = stranger % 2 == 0
    src = np.append(src, np.where(is_payer, stranger, member))
    dst = np.append(dst, np.where(is_payer, member, stranger))
    shuffled = random.permutation(m)
    return pa.table({"src": src[shuffled], "dst": dst[shuffled], "weight": random.uniform(1, 9, m)})


def projective_plane(prime: int) -> pa.Table:
    """Points and lines, joined both ways. Stretch 3 needs each link in at least one direction."""
    triples = itertools.product(range(prime), repeat=3)
    points = np.array([t for t in triples if next(filter(None, t), 0) == 1])
    point, line = np.nonzero(points @ points.T % prime == 0)
    return edges(np.append(point, line + len(points)), np.append(line + len(points), point), 1)


FAMILIES: dict[str, Callable[[Random, int], pa.Table]] = {
    "complete": complete,
    "symmetric": lambda random, n: complete(random, n, detour=1),
    "random": sparse,
    "wide": wide,
    "grid": grid,
    "social": small_world,
    "triangles": triangles,
    "payments": payments,
}
