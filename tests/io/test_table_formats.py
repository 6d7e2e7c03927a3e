"""A build never sees the deleted rows of a table format such as Delta."""

import deltalake
import pyarrow.parquet as pq
import pytest

import spanner_lib
from tests import oracle
from tests.spark.test_snapshot import ring


def write_table(kind, folder):
    """A real Delta table with a deleted version. Of the others, the layout that marks them."""
    if kind == "Delta":
        for weight in (1.0, 2.0):
            deltalake.write_deltalake(folder, ring(weight), mode="overwrite", partition_by="note")
        return "note=x"
    mark, part = {
        "Hudi": (".hoodie/hoodie.properties", "note=x"),
        "Iceberg": ("metadata/00001-a.metadata.json", "data/note=x"),
    }[kind]
    (folder / mark).parent.mkdir(parents=True)
    (folder / mark).touch()
    (folder / part).mkdir(parents=True)
    pq.write_table(ring(1.0), folder / part / "0.parquet")
    return part


def assert_refused(cli, address, kind, part, out):
    refused = [[address, "--format", "parquet"], [f"{address}/{part}"]]
    if kind == "Delta":  # the driver reads it
        assert oracle.triples(spanner_lib.build(address).edges) == oracle.triples(ring(2.0))
    for arguments in refused if kind == "Delta" else [[address], *refused]:
        status, _, logged = cli("build", arguments[0], out, *arguments[1:])
        assert (status, f"{kind} table" in logged) == (2, True), logged


KINDS = pytest.mark.parametrize("kind", ["Delta", "Hudi", "Iceberg"])


@KINDS
def test_a_table_format_on_disk_is_never_read_as_parquet(cli, tmp_path, kind):
    part = write_table(kind, tmp_path / "in")
    assert_refused(cli, tmp_path / "in", kind, part, tmp_path / "out")


@KINDS
def test_on_a_spark_without_its_jars_too(cli, tmp_path, remote, kind):
    part = write_table(kind, tmp_path / "in")
    assert_refused(cli, f"{remote}/in", kind, part, tmp_path / "out")
