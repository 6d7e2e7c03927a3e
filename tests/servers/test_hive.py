"""``table:`` finds a table that ``spark-sql`` has put in a real Hive metastore."""

from pathlib import Path

import pytest

from tests import oracle
from tests.processes import COMMAND, ROOT, SUBMIT, execute

pytestmark = [pytest.mark.spark, pytest.mark.heavy]

CREATE = """create database mesh; create table mesh.links stored as parquet as
select * from values (1L, 2L, 1d), (2L, 1L, 2d) as links(src, dst, weight)"""
SITE = """<configuration><property>
<name>javax.jdo.option.ConnectionURL</name><value>jdbc:derby:{}/metastore_db</value>
</property></configuration>"""
LAPTOP = "--properties-file", ROOT / "conf/spark-laptop.conf"
BUILD = "build", "table:mesh.links"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """The folder of the metastore. Its ``conf`` has a hive-site.xml that leads there."""
    folder = tmp_path_factory.mktemp("hive")
    execute(Path(SUBMIT).with_name("spark-sql"), *LAPTOP, "-e", CREATE, cwd=folder)
    (folder / "conf").mkdir()
    (folder / "conf/hive-site.xml").write_text(SITE.format(folder))
    return folder


def test_a_metastore_that_the_site_names(home, tmp_path):
    job = SUBMIT, *LAPTOP, ROOT / "jobs/build_spanner.py", "table:mesh.links", "out"
    execute(*job, cwd=tmp_path, SPARK_CONF_DIR=home / "conf")
    assert oracle.triples(tmp_path / "out") == [(1, 2, 1), (2, 1, 2)]
    assert [entry.name for entry in tmp_path.iterdir()] == ["out"]


def test_a_metastore_in_the_current_folder(home, tmp_path):
    execute(*COMMAND, *BUILD, tmp_path / "out", cwd=home)
    assert oracle.triples(tmp_path / "out") == [(1, 2, 1), (2, 1, 2)]


def test_the_users_choice_of_catalog_wins(home, tmp_path):
    config = tmp_path / "plain.toml"
    config.write_text('[spark]\n"spark.sql.catalogImplementation" = "in-memory"\n')
    logged = execute(*COMMAND, *BUILD, tmp_path / "out", "--config", config, cwd=home, status=2)[1]
    assert "Spark cannot read table:mesh.links" in logged


def test_no_metastore_is_made_where_there_is_none(tmp_path):
    logged = execute(*COMMAND, *BUILD, "out", cwd=tmp_path, status=2)[1]
    assert "Spark cannot read table:mesh.links" in logged
    assert not {"metastore_db", "derby.log"} & {entry.name for entry in tmp_path.iterdir()}
