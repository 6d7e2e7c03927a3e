"""``write`` recognises the earlier kind of fingerprint of a large previous result."""

import json
from hashlib import sha256

import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib.io.pieces import digests

RING = pa.table({"src": [0, 1, 2], "dst": [1, 2, 0], "weight": [1.0, 2.0, 3.0]})


def test_an_earlier_output_counts_only_for_the_same_previous_result(monkeypatch, tmp_path):
    monkeypatch.setattr(digests, "BLOCK_BYTES", 100)
    before, other, out = (tmp_path / name for name in ("before", "other", "out"))
    spanner_lib.build(RING).write(before)
    spanner_lib.build(RING, girth=True).write(other)
    result = spanner_lib.build(RING, previous=before)
    result.write(out)

    (edges,) = (before / "edges").glob("*.parquet")
    earlier = sha256(f"./{sha256(edges.read_bytes()).hexdigest()}\n".encode()).hexdigest()
    manifest = json.loads((out / "manifest.json").read_text())
    assert manifest["options"]["previous"] != earlier
    manifest["options"]["previous"], manifest["versions"]["roundtrip-spanner"] = earlier, "0.3.0"
    (out / "manifest.json").write_text(json.dumps(manifest))

    result.write(out)
    with pytest.raises(spanner_lib.InputError, match="other options"):
        spanner_lib.build(RING, previous=other).write(out)
    assert json.loads((out / "manifest.json").read_text()) == manifest
