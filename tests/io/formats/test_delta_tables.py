"""Delta tables as ``deltalake`` writes them, read without Spark."""

import json
import sys

import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

import spanner_lib
from spanner_lib.errors import InputError, MissingDependencyError, TooLargeError
from spanner_lib.io import memory
from spanner_lib.io.formats import delta
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions
from tests import oracle

IDS = ["01001", "7", "a b%20/é:"]


def ring(weight):
    return pa.table({"src": IDS, "dst": IDS[1:] + IDS[:1], "km": [weight] * 3, "day": [1, 2, None]})


@pytest.fixture
def table(tmp_path):
    for weight in (1.0, 2.0):
        write_deltalake(tmp_path, ring(weight), mode="overwrite", partition_by=["src", "day"])
    return tmp_path


def commit(table, *actions):
    (table / f"_delta_log/{2:020}.json").write_text("\n".join(map(json.dumps, actions)))


def refusal_of(table, **options):
    with pytest.raises(InputError) as caught:
        spanner_lib.build(table, **options)
    return str(caught.value)


def test_the_newest_version_with_the_types_of_the_log(table):
    found = spanner_lib.build(table).to_pandas().drop(columns="spanner_phase")
    assert found.equals(ring(2.0).to_pandas())


def test_the_fingerprint_follows_the_version(table):
    before = spanner_lib.build(table, format="delta").stats["input"]["fingerprint"]
    DeltaTable(table).vacuum(0, dry_run=False, enforce_retention_duration=False)
    DeltaTable(table).create_checkpoint()
    assert spanner_lib.build(table).stats["input"]["fingerprint"] == before
    more = ring(0.5).slice(0, 1).append_column("note", pa.array(["new"]))
    write_deltalake(table, more, mode="append", schema_mode="merge")
    result = spanner_lib.build(table)
    assert result.stats["input"]["fingerprint"] != before
    assert result.edges["note"].to_pylist() == ["new", None, None]
    assert {weight for *_, weight in oracle.triples(result.edges)} == {0.5, 2}


def test_a_table_without_rows(table):
    DeltaTable(table).delete()
    assert "empty" in refusal_of(table)


def enable(table, feature):
    versions = {"minReaderVersion": 3, "minWriterVersion": 7}
    commit(
        table, {"protocol": versions | {"readerFeatures": [feature], "writerFeatures": [feature]}}
    )


def test_a_feature_that_is_not_read(table):
    enable(table, "somethingNew")
    assert "somethingNew" in refusal_of(table)


def test_deletion_vectors_are_refused_once_used(table):
    def paths():
        version = delta.newest_version(Source(table, "table", ReadOptions()))
        return [file.path for file, _ in version.files]

    before = paths()
    enable(table, "deletionVectors")
    assert paths() == before != []
    vector = {"storageType": "u", "pathOrInlineDv": "0" * 20, "sizeInBytes": 1, "cardinality": 1}
    facts = {"partitionValues": {}, "size": 1, "modificationTime": 0, "dataChange": True}
    commit(table, {"add": {"path": "a.parquet", "deletionVector": vector, **facts}})
    assert "deletionVectors" in refusal_of(table)
    DeltaTable(table).create_checkpoint()
    assert "deletionVectors" in refusal_of(table)


@pytest.mark.parametrize("path", ["../a.parquet", "%2E%2E/a.parquet", "{}/a", "file://{}/a"])
def test_a_file_outside_the_table(table, path):
    facts = {"partitionValues": {}, "size": 1, "modificationTime": 0, "dataChange": True}
    commit(table, {"add": {"path": path.format(table.parent), **facts}})
    assert "outside the table" in refusal_of(table)


def test_damage(table):
    file = delta.newest_version(Source(table, "table", ReadOptions())).files[0][0].path
    file.write_bytes(file.read_bytes()[:-9])
    assert "damaged" in refusal_of(table)
    file.unlink()
    assert "missing" in refusal_of(table)
    commit(table, {"add": 3})
    assert "its log" in refusal_of(table)
    assert "not a Delta table" in refusal_of(table / "_delta_log", format="delta")


def test_the_memory_limit(tmp_path):
    write_deltalake(tmp_path, pa.concat_tables([ring(1.0)] * 1000))
    source = Source(tmp_path, "table", ReadOptions())
    with memory.limited(memory.BASE_BYTES + 50_000), pytest.raises(TooLargeError):
        delta.read(source, delta.newest_version(source))


def test_the_missing_extra_is_named(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(MissingDependencyError, match=r"pip install 'roundtrip-spanner\[delta\]'"):
        spanner_lib.build(table)
