"""The outputs that release d332a0b wrote open, and are up to date, in every later release.

That release made each folder of ``d332a0b/outputs`` from the made-up data in ``d332a0b/inputs``,
with the arguments in ``BUILDS``. It made ``arrow`` and ``graphframe`` with the calls in their
tests. Never write any of them again.

Between them they hold every kind of fingerprint that the release computed: of files, of a Delta
table, of an object in memory, and of the rows or the points that Spark read.
"""

import csv
import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from pyarrow import orc

import spanner_lib
from tests import oracle
from tests.releases.test_cb87f5f_output import snapshot

STORED = Path(__file__).parent / "d332a0b"

# Each table of edges also has a column named "weight". So verify, which is given no flags, passes
# only if it recognises the input and takes --weight from the manifest.
MINUTES = "--weight minutes --stretch 1.5"

# For each output, its input and its flags. URI stands for the current folder as Hadoop reaches it.
BUILDS = {
    "csv": f"inputs/roads.csv {MINUTES}",
    "vertices": f"inputs/roads.csv {MINUTES} --between inputs/depots.csv",
    "trips": f"inputs/roads.csv {MINUTES} --between inputs/trips.csv",
    "cost": f"inputs/roads.csv {MINUTES} --cost toll",
    "points": "inputs/towns.csv --stretch 1.5",
    "shapefile": "inputs/towns/towns.shp --stretch 1.5",
    "parquet": f"inputs/roads.parquet {MINUTES}",
    "streamed": f"inputs/parts {MINUTES} --algorithm streamed",
    "delta": f"inputs/delta {MINUTES}",
    "previous": f"inputs/roads.csv {MINUTES} --previous outputs/cost",
    "parquet_uri": f"URI/inputs/typed {MINUTES}",
    "orc_uri": f"URI/inputs/roads.orc {MINUTES}",
    "previous_uri": f"URI/inputs/typed {MINUTES} --previous URI/outputs/orc_uri",
    "catalog": f"table:d332a0b_roads {MINUTES}",
    "catalog_points": "table:d332a0b_towns --stretch 1.5",
}
ON_SPARK = [name for name, build in BUILDS.items() if "URI/" in build or "table:" in build]
ON_THREADS = [name for name in BUILDS if name not in ON_SPARK]


def cases(quick_on_spark=()):
    """Every output's name. Those that need Spark are heavy, except for the ones given."""
    marks = [pytest.mark.spark, pytest.mark.xdist_group("session")]
    return ON_THREADS + [
        pytest.param(name, marks=marks if name in quick_on_spark else [*marks, pytest.mark.heavy])
        for name in ON_SPARK
    ]


def replace_text(path, old, new):
    text = Path(path).read_text(encoding="utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new, 1), encoding="utf-8")


def with_one_change(table, column):
    """The table with 1 added to the first value of a column, whose type stays as it was."""
    first, *others = table[column].to_pylist()
    values = pa.array([first + 1, *others], table[column].type)
    return table.set_column(table.column_names.index(column), column, values)


def change_parquet(path, column="minutes"):
    pq.write_table(with_one_change(pq.ParquetFile(path).read(), column), path)


def change_roads():
    replace_text("inputs/roads.csv", "alder,birch,4", "alder,birch,5")


def change_orc():
    table = with_one_change(orc.ORCFile("inputs/roads.orc").read(), "minutes")
    orc.write_table(table, "inputs/roads.orc")


def change_delta():
    from deltalake import DeltaTable

    DeltaTable("inputs/delta").delete("minutes = 4")


def change_previous(name):
    """Puts another result where the build looks for its previous one."""
    shutil.rmtree(f"outputs/{name}")
    shutil.copytree("outputs/vertices", f"outputs/{name}")


# For each output, a small change to something that it was built from.
CHANGES = {
    "csv": change_roads,
    "vertices": lambda: replace_text("inputs/depots.csv", "fir", "elm"),
    "trips": lambda: replace_text("inputs/trips.csv", "40", "41"),
    "cost": change_roads,
    "points": lambda: replace_text("inputs/towns.csv", "10.0", "10.1"),
    "shapefile": lambda: Path("inputs/towns/towns.dbf").write_bytes(
        Path("inputs/towns/towns.dbf").read_bytes().replace(b"alder", b"aspen")
    ),
    "parquet": lambda: change_parquet("inputs/roads.parquet"),
    "streamed": lambda: change_parquet("inputs/parts/region=south/day=2/part-1.parquet"),
    "delta": change_delta,
    "previous": lambda: change_previous("cost"),
    "parquet_uri": lambda: change_parquet("inputs/typed/day=2/part-0.parquet", "vehicles"),
    "orc_uri": change_orc,
    "previous_uri": lambda: change_previous("orc_uri"),
    "catalog": lambda: change_parquet("inputs/catalog_roads.parquet"),
    "catalog_points": lambda: change_parquet("inputs/catalog_towns.parquet", "lon"),
}


class Stored:
    """A copy of one stored output, and the command that built it."""

    def __init__(self, name, request):
        self.name, self.folder = name, Path("outputs", name)
        self._cli, words = request.getfixturevalue("cli"), BUILDS[name].split()
        if name in ON_SPARK:
            self._spark, remote = map(request.getfixturevalue, ("spark", "remote"))
            words = [word.replace("URI/", f"{remote}/copy/") for word in words]
        self.input, *self.flags = words
        self.manifest = json.loads((self.folder / "manifest.json").read_text(encoding="utf-8"))
        if self.input.startswith("table:"):
            drop = f"drop table if exists {self.input.removeprefix('table:')}"
            request.addfinalizer(lambda: self._spark.sql(drop))
        self.load_table()

    def load_table(self):
        """A catalog table is filled from the Parquet file that has its rows."""
        if self.input.startswith("table:"):
            table = self.input.removeprefix("table:")
            file = Path("inputs", f"{table.replace('d332a0b', 'catalog')}.parquet")
            self._spark.read.parquet(file.resolve().as_uri()).write.saveAsTable(
                table, mode="overwrite"
            )

    def build(self, *flags):
        return self._cli("build", self.input, self.folder, *self.flags, *flags)

    def assert_up_to_date(self, *flags):
        before = snapshot(self.folder)
        status, printed, logged = self.build(*flags)
        assert (status, "is up to date" in printed) == (0, True), logged
        assert snapshot(self.folder) == before

    def assert_out_of_date(self):
        before = snapshot(self.folder)
        status, _, logged = self.build()
        assert (status, "--overwrite" in logged) == (2, True), logged
        assert snapshot(self.folder) == before


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    """The copies have other paths and times than the files that the release read."""
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy", copy_function=shutil.copyfile))


@pytest.fixture
def stored(request):
    return Stored(request.param, request)


def each(names):
    return pytest.mark.parametrize("stored", names, indirect=True)


@each(cases(quick_on_spark=["parquet_uri", "orc_uri", "catalog"]))
def test_it_is_up_to_date_until_its_input_changes(stored):
    stored.assert_up_to_date()
    CHANGES[stored.name]()
    stored.load_table()
    stored.assert_out_of_date()


@each(cases())
def test_overwrite_replaces_it_once_after_a_change(stored):
    CHANGES[stored.name]()
    stored.load_table()
    assert stored.build("--overwrite").out.startswith("Wrote")
    stored.assert_up_to_date("--overwrite")


@each(cases(quick_on_spark=["parquet_uri"]))
def test_it_verifies_with_the_options_that_it_was_built_with(cli, stored):
    before = snapshot(stored.folder)
    status, printed, logged = cli("verify", stored.input, stored.folder, "--all-pairs", "--json")
    assert status == 0, printed + logged
    verdict, built = json.loads(printed), stored.manifest["verification"]
    for key in ("ok", "stretch", "distance", "between"):
        assert verdict.get(key) == built.get(key)
    assert snapshot(stored.folder) == before


@each(cases())
def test_it_serves_as_a_previous_result(cli, stored):
    flags = [flag.replace("streamed", "greedy") for flag in stored.flags]
    flags += ["--distance", stored.manifest["distance"], "--previous", stored.folder]
    status, _, logged = cli("build", stored.input, "next", *flags)
    assert status == 0, logged
    manifest = json.loads(Path("next/manifest.json").read_text(encoding="utf-8"))
    assert (manifest["added"], manifest["removed"]) == (0, 0)
    assert oracle.triples("next") == oracle.triples(stored.folder)


@pytest.mark.parametrize("name", [*BUILDS, "arrow", "graphframe"])
def test_it_gets_a_report_and_exports_without_spark(cli, name):
    output = Path("outputs", name)
    before, edges = snapshot(output), oracle.triples(output)
    manifest = json.loads((output / "manifest.json").read_text(encoding="utf-8"))
    assert cli("report", output, "page.html").status == 0
    assert "alder" in Path("page.html").read_text(encoding="utf-8")
    assert cli("export", output, "edges.csv").status == 0
    with Path("edges.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    is_of_points = "points" in manifest["input"]
    assert is_of_points or header[:3] == ["src", "dst", "minutes"]
    assert [(src, dst, float(weight)) for src, dst, weight, *_ in rows] == edges
    assert len(edges) == manifest["edges_out"] > 0
    assert snapshot(output) == before


@each(["csv", "parquet", "streamed", "delta"])
def test_the_api_finds_it_up_to_date(stored):
    algorithm = {"algorithm": "streamed"} if stored.name == "streamed" else {}
    before = snapshot(stored.folder)
    spanner_lib.build(stored.input, weight="minutes", stretch=1.5, **algorithm).write(stored.folder)
    assert snapshot(stored.folder) == before


@each(["streamed"])
def test_the_value_of_a_partition_counts(stored):
    Path("inputs/parts/region=south").rename("inputs/parts/region=west")
    stored.assert_out_of_date()


@each(["streamed"])
def test_a_missing_part_counts_and_a_marker_file_does_not(stored):
    Path("inputs/parts/_SUCCESS").touch()
    stored.assert_up_to_date()
    Path("inputs/parts/region=south/day=2/part-1.parquet").unlink()
    stored.assert_out_of_date()


def test_an_arrow_table():
    def write(table):
        spanner_lib.build(table, weight="minutes", stretch=1.5).write("outputs/arrow")

    roads, before = pq.read_table("inputs/roads.parquet"), snapshot(Path("outputs/arrow"))
    write(roads)
    assert spanner_lib.verify(roads, "outputs/arrow", all_pairs=True).ok
    with pytest.raises(spanner_lib.InputError, match="overwrite"):
        write(with_one_change(roads, "toll"))
    assert snapshot(Path("outputs/arrow")) == before


@pytest.mark.heavy
def test_a_graphframe(spark):
    from graphframes import GraphFrame

    def write():
        files = (Path(f"inputs/catalog_{name}.parquet").resolve() for name in ("towns", "roads"))
        graph = GraphFrame(*(spark.read.parquet(file.as_uri()) for file in files))
        spanner_lib.build(graph, weight="minutes", stretch=1.5).write("outputs/graphframe")

    before = snapshot(Path("outputs/graphframe"))
    write()
    change_parquet("inputs/catalog_towns.parquet", "lon")
    with pytest.raises(spanner_lib.InputError, match="overwrite"):
        write()
    assert snapshot(Path("outputs/graphframe")) == before


@pytest.mark.heavy
@pytest.mark.usefixtures("spark")
class TestOnSpark:
    @each(["csv", "parquet", "streamed"])
    def test_local_files_are_up_to_date_above_the_collect_limit(self, stored):
        stored.assert_up_to_date("--engine", "spark", "--collect-limit", 1)

    @each(["csv", "points"])
    def test_text_is_up_to_date_by_its_uri(self, stored, remote):
        stored.input = f"{remote}/copy/{stored.input}"
        stored.assert_up_to_date()

    @each(["parquet_uri"])
    def test_an_output_is_up_to_date_by_its_uri(self, cli, stored, remote):
        before, output = snapshot(stored.folder), f"{remote}/copy/{stored.folder}"
        assert "is up to date" in cli("build", stored.input, output, *stored.flags).out
        assert snapshot(stored.folder) == before

    @each(["parquet_uri"])
    def test_the_order_of_the_rows_does_not_count(self, stored):
        part = "inputs/typed/day=1/part-0.parquet"
        rows = pq.ParquetFile(part).read()
        pq.write_table(rows.take(pc.sort_indices(rows["minutes"])), part)
        stored.assert_up_to_date()

    @each(["parquet_uri"])
    def test_the_value_of_a_partition_counts(self, stored):
        Path("inputs/typed/day=2").rename("inputs/typed/day=3")
        stored.assert_out_of_date()

    @each(["parquet_uri"])
    def test_the_unit_of_a_duration_counts(self, stored):
        """Spark sees the same bare counts as before."""
        for part in Path("inputs/typed").rglob("*.parquet"):
            rows = pq.ParquetFile(part).read()
            waits = rows["wait"].cast(pa.int64()).cast(pa.duration("us"))
            pq.write_table(rows.set_column(rows.column_names.index("wait"), "wait", waits), part)
        stored.assert_out_of_date()

    @each(["catalog"])
    def test_a_dataframe_of_a_catalog_table_is_the_same_input(self, spark, stored):
        before = snapshot(stored.folder)
        result = spanner_lib.build(spark.table("d332a0b_roads"), weight="minutes", stretch=1.5)
        result.write(stored.folder)
        assert snapshot(stored.folder) == before
