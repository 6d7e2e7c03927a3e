"""Each link's load and step, as a list of what to build first and as a map."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Floats, Ints
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import is_number, to_floats, to_numpy
from spanner_lib.output.input_names import plan_columns
from spanner_lib.output.manifest import Manifest
from spanner_lib.report.changes import Changes
from spanner_lib.report.drawing import MOST_EDGES, Dot, Label, laid_out, marks_of
from spanner_lib.report.locating import Geography, locate
from spanner_lib.report.map_drawing import Look, Map, draw_map
from spanner_lib.report.naming import MOST_LISTED, called
from spanner_lib.report.placement import Places
from spanner_lib.report.plain_values import amount
from spanner_lib.report.routes import Segments, routes
from spanner_lib.report.traffic import Band

_MOST_ENDS = 40  # if the trips have more ends than this, the map does not mark them
_MOST_DOTS = 100  # more would hide the lines
_THINNEST, _THICKEST, _PLAIN = 1.25, 8, 2.5  # the widths of lines, in pixels of a wide page
_COLOURS = 4  # as in style.css, which also has ``band0`` for step 0


class Listed(NamedTuple):
    step: int | None
    src: str
    dst: str
    is_one_way: bool
    load: float | None
    cost: float | None


class Plan(NamedTuple):
    listed: list[Listed]  # by step, or else by falling load
    picture: Map | None
    colours: list[tuple[str, Band | None]]  # the picture's classes; ``None`` is step 0
    widths: list[tuple[float, float]]  # some loads, with the widths of their lines


def cost_column(schema: pa.Schema, manifest: Manifest) -> list[str]:
    """Where the edges keep the column of ``--cost``, if they do."""
    known, own = manifest["input"].get("columns") or {}, manifest["options"].get("cost")
    usual = "weight" if own and own == known.get("weight") else own
    stored = (known.get("attributes") or {}).get(own, usual)
    return [name for name in schema.names if name == stored and is_number(schema.field(name).type)]


def link_sums(network: Network, column: pa.ChunkedArray) -> Floats:
    """For each link, the sum over both its directions."""
    return np.bincount(network.link_of_edge, to_floats(column)).astype(np.float64)


class Links:
    """The figures of each link. Where its directions have two steps, the earlier one counts."""

    def __init__(self, network: Network, edges: pa.Table, manifest: Manifest) -> None:
        self.network, added = network, plan_columns(manifest)
        self.load = link_sums(network, edges["load"]) if "load" in added else None
        costs = cost_column(edges.schema, manifest)
        self._edge_cost = to_floats(edges[costs[0]]) if costs else None
        self._edge_load = to_floats(edges["load"]) if "load" in added else None
        self._edge_step = to_numpy(edges["step"]) if "step" in added else None
        self.step: Ints | None = None
        if self._edge_step is not None:
            self.step = np.full(len(network.low), self._edge_step.max(), np.int64)
            np.minimum.at(self.step, network.link_of_edge, self._edge_step)

    def listed(self) -> list[Listed]:
        """The links by step, or else by falling load. A link with two steps has two rows."""
        network, links = self.network, self.network.link_of_edge
        if self._edge_step is not None:
            wanted = np.flatnonzero(self._edge_step > 0)
            order = np.lexsort((links[wanted], self._edge_step[wanted]))
        elif self.load is not None:
            wanted = np.flatnonzero(self.load[links] > 0)
            order = np.lexsort((links[wanted], -self.load[links[wanted]]))
        else:
            return []
        together: dict[tuple[int | None, int], list[int]] = {}
        for edge in wanted[order[: 2 * MOST_LISTED]].tolist():
            step = None if self._edge_step is None else int(self._edge_step[edge])
            together.setdefault((step, links[edge]), []).append(edge)
        rows, names = [], called(network, np.arange(len(network.ids)))
        for (step, _), edges in list(together.items())[:MOST_LISTED]:
            edge = min(edges, key=network.src.__getitem__)
            src, dst = names[network.src[edge]], names[network.dst[edge]]
            load, cost = (
                None if values is None else float(values[edges].sum())
                for values in (self._edge_load, self._edge_cost)
            )
            rows.append(Listed(step, src, dst, len(edges) == 1, load, cost))
        return rows

    def note(self, link: int) -> str:
        step = "" if self.step is None else f". Step {self.step[link]:,}"
        return step + ("" if self.load is None else f". Load {amount(self.load[link])}")

    def width(self, load: Floats) -> Floats:
        """In quarters of a pixel, so that many links can share one path."""
        share = load / ((self.load is not None and self.load.max()) or 1)
        return np.round(4 * (_THINNEST + share * (_THICKEST - _THINNEST))) / 4


def plan_of(
    network: Network,
    edges: pa.Table,
    vertices: pa.Table,
    manifest: Manifest,
    bands: list[Band],
    left_out: pa.Table | None,
    trips: pa.Table | None,
    changes: Changes | None,
) -> Plan:
    """``trips`` is the output's table ``between``, if it has one."""
    links, marked = Links(network, edges, manifest), _ends(network, trips)
    colours, kind = _colours(links, bands)
    width, widths = np.full(len(network.low), _PLAIN), []
    if links.load is not None:
        loads = np.unique([float(f"{links.load.max() * share:.2g}") for share in (0.1, 0.5, 1)])
        width = links.width(links.load)
        widths = list(zip(loads.tolist(), links.width(loads).tolist(), strict=True))

    def marks(at: Places) -> tuple[list[Dot], list[Label]]:
        others = np.setdiff1d(np.arange(len(at) if len(at) <= _MOST_DOTS else 0), marked)
        return marks_of(network, at, marked, others.tolist())

    def picture(geography: Geography | None, behind: Segments | None) -> Map | None:
        kinds = [name for name, _ in colours] or ["built"]
        look = Look(kinds, kind, width, links.note, marks)
        return geography and draw_map(network, edges["weight"], geography, look, changes, behind)

    if manifest["input"].get("points") or (left_out is not None and not len(left_out)):
        left_out = None  # among points, that is every other pair, which would only hide the map
    as_map = picture(*_located(network, edges, left_out, vertices, manifest))
    drawn = as_map or picture(*_laid_out(network, edges, left_out))
    return Plan(links.listed(), drawn, colours, widths)


def _colours(links: Links, bands: list[Band]) -> tuple[list[tuple[str, Band | None]], Ints]:
    """The classes in the order of drawing, with the earliest steps on top, and each link's."""
    if links.step is None:
        return [], np.zeros(len(links.network.low), np.int64)
    colours: list[tuple[str, Band | None]] = [("band0", None)] if links.step.min() == 0 else []
    shades = np.linspace(1, _COLOURS, len(bands)).round().astype(int).tolist()
    colours += [(f"band{shade}", band) for shade, band in zip(shades, bands, strict=True)][::-1]
    band = np.searchsorted([band.last for band in bands[:-1]], links.step)
    return colours, np.where(links.step > 0, max(len(colours) - 1, 0) - band, 0)


def _ends(network: Network, trips: pa.Table | None) -> list[int]:
    """The vertices where the trips start and end, if they are few, and not all."""
    if trips is None or len(trips) > _MOST_ENDS**2:
        return []
    columns = [trips[name] for name in ("id", "src", "dst") if name in trips.column_names]
    ends = np.unique(np.concatenate([places(column, network.ids) for column in columns]))
    ends = ends[ends < len(network.ids)]
    return ends.tolist() if len(ends) <= min(_MOST_ENDS, len(network.ids) - 1) else []


def _located(
    network: Network,
    edges: pa.Table,
    left_out: pa.Table | None,
    vertices: pa.Table,
    manifest: Manifest,
) -> tuple[Geography | None, Segments | None]:
    """Where the result is, and the courses of the edges left out."""
    geography = locate(network, edges, vertices, manifest)
    if geography is None or left_out is None:
        return geography, None
    others = Network(left_out)
    theirs = locate(others, left_out, vertices, manifest)
    if theirs is None or (theirs.globe, theirs.crs) != (geography.globe, geography.crs):
        return geography, None
    return geography, routes(others, theirs, np.unique(others.link_of_edge, return_index=True)[1])


def _laid_out(
    network: Network, edges: pa.Table, left_out: pa.Table | None
) -> tuple[Geography | None, Segments | None]:
    """The same without coordinates. The edges left out help to place it, if they are few."""
    own = edges.select(["src", "dst", "weight"]).replace_schema_metadata()
    tables = [own]
    if left_out is not None and len(own) + len(left_out) <= MOST_EDGES:
        tables.insert(
            0, pa.concat_tables([own, left_out.select(own.column_names).cast(own.schema)])
        )
    for table in tables:
        whole = Network(table)
        if geography := laid_out(whole, table["weight"]):
            at = geography.places
            others = np.unique(whole.link_of_edge[len(own) :])
            behind = Segments(at[whole.low[others]], at[whole.high[others]], others)
            return geography._replace(places=at[places(network.ids, whole.ids)]), behind
    return None, None
