"""A result's edges under the names that the input gave their columns."""

from __future__ import annotations

from spanner_lib.output.manifest import Manifest


def plan_columns(manifest: Manifest) -> list[str]:
    """The columns that the build added. Without their options, they would be the input's own."""
    added = {"load": "flow", "step": "order"}
    return [column for column, by in added.items() if manifest["options"].get(by) is not None]


def input_names(columns: list[str], manifest: Manifest) -> dict[str, str]:
    """The name of each column: first the input's columns, then those that build adds."""
    known = manifest["input"].get("columns")
    if not known:
        return {column: column for column in columns}
    attributes = {stored: own for own, stored in (known.get("attributes") or {}).items()}
    attributes = {stored: own for stored, own in attributes.items() if stored in columns}
    weight, strength = known.get("weight"), manifest["options"].get("strength")
    wanted = {end: end if known.get(end) is None else known[end] for end in ("src", "dst")}
    if weight is not None and not strength and weight not in attributes.values():
        wanted["weight"] = weight
    wanted |= attributes
    ours = plan_columns(manifest)  # these were asked for by name, so the input's make way
    wanted = {c: f"input_{name}" if name.lower() in ours else name for c, name in wanted.items()}
    added = {column: column for column in columns if column not in wanted}
    if weight is None and not manifest["input"].get("weighted"):
        del added["weight"]  # every weight is 1
    elif strength:
        added["weight"] = "length"
    names: dict[str, str] = {}
    for column, name in (wanted | added).items():
        while name in names.values() or (
            column in added and name.lower() in map(str.lower, names.values())
        ):
            name = f"spanner_{name}"
        names[column] = name
    return names
