"""A program written against release cb87f5f works in every later release.

The names here are that release's, written out. A later release may add to them, so nothing asserts
that a list is complete. If one of these tests fails, change the library and not the test.
"""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.cli import run

NAMES = [
    *("BusyError", "InputError", "MissingDependencyError", "SpannerError", "VerificationError"),
    *("Check", "Spanner", "__version__", "build", "verify"),
]
STATS = {
    str: ["format", "guarantee", "engine"],
    float: ["stretch"],
    int: [
        *("format_version", "k", "vertices", "edges_in", "paper_edges", "edges_out"),
        *("components", "landmarks", "scales_run", "contractions", "workers"),
    ],
    list: ["resumed"],
    dict: [
        *("edges_by_phase", "rows_dropped", "options", "input"),
        *("verification", "seconds", "versions"),
    ],
}
CHECK = {
    *("ok", "problem", "stretch", "all_pairs", "seed", "pairs_checked", "violations"),
    *("mean_stretch", "max_stretch", "worst_pair", "worst_roundtrips", "histogram"),
}

# The cycle a, b, c is all that stretch 1 needs. The vertex d is on no cycle.
LINKS = pa.table(
    {
        "src": ["a", "b", "c", "b", "a", "c"],
        "dst": ["b", "c", "a", "a", "c", "d"],
        "weight": [9.0, 7.0, 11.0, 19.0, 21.0, 30.0],
        "note": ["ab", "bc", "ca", "ba", "ac", "cd"],
    }
)
DETOUR = LINKS.take([0, 3, 2, 4])  # the roundtrip between b and c grows from 27 to 60

# Options, a file, and the edges that stretch 1 needs of it.
READINGS = [
    ({"format": "matrix"}, "0,1,9\n9,0,2\n3,9,0\n", {(0, 1, 1), (1, 2, 2), (2, 0, 3)}),
    ({"format": "csv"}, "0,1,2\n1,0,3\n1,1,0\n", {(0, 1, 2), (1, 0, 3)}),
    ({"src": "q", "dst": "p"}, "p,q,weight\na,b,1\nb,a,2\n", {("b", "a", 1), ("a", "b", 2)}),
    ({"src": 2, "dst": 1}, "p,q,weight\na,b,1\nb,a,2\n", {("b", "a", 1), ("a", "b", 2)}),
    ({"weight": "x"}, "src,dst,weight,x\na,b,1,5\nb,a,2,6\n", {("a", "b", 5), ("b", "a", 6)}),
    ({"unweighted": True}, "src,dst,weight\na,b,3\nb,a,2\n", {("a", "b", 1), ("b", "a", 1)}),
    ({"undirected": True}, "src,dst,weight\na,b,3\n", {("a", "b", 3), ("b", "a", 3)}),
    ({"zeros": "edge"}, ",a,b\na,0,0\nb,4,0\n", {("a", "b", 0), ("b", "a", 4)}),
    (
        {"zeros": "absent"},
        ",a,b,c\na,0,1,0\nb,0,0,2\nc,3,0,0\n",
        {("a", "b", 1), ("b", "c", 2), ("c", "a", 3)},
    ),
    ({"delimiter": "!"}, "src!dst!weight\na!b!1\nb!a!2\n", {("a", "b", 1), ("b", "a", 2)}),
    (
        {"decimal": ","},
        "src;dst;weight\na;b;1,125\nb;a;2,250\n",
        {("a", "b", 1.125), ("b", "a", 2.25)},
    ),
    ({"encoding": "cp1251"}, "src,dst,weight\nж,b,1\nb,ж,2\n", {("ж", "b", 1), ("b", "ж", 2)}),
    ({"header": True}, "a,c\na,b\nb,a\nc,a\n", {("a", "b", 1), ("b", "a", 1)}),
    ({"header": False}, "src,dst\ndst,src\n", {("src", "dst", 1), ("dst", "src", 1)}),
]


def triples(edges):
    return {(row["src"], row["dst"], row["weight"]) for row in edges.to_pylist()}


class Api:
    """Gives options as keywords. ``build`` returns the stats and the edges, ``verify`` a dict."""

    def build(self, graph, **options):
        result = spanner_lib.build(graph, **options)
        return result.stats, result.edges

    def verify(self, graph, spanner, **options):
        return spanner_lib.verify(graph, spanner, **options).to_json()


class Command:
    """The same through the command: as flags, or as dashed or underscored configuration keys."""

    def __init__(self, cli, folder, way):
        self.cli, self.folder, self.way, self.builds = cli, folder, way, 0

    def arguments(self, options):
        if self.way == "flags":
            return [word for key, value in options.items() for word in self.flag(key, value)]
        mark = "-" if self.way == "dashed" else "_"
        lines = (f"{k.replace('_', mark)} = {json.dumps(v)}\n" for k, v in options.items())
        (self.folder / "options.toml").write_text("".join(lines))
        return ["--config", self.folder / "options.toml"]

    @staticmethod
    def flag(key, value):
        name = key.replace("_", "-")
        if isinstance(value, bool):
            return [f"--{name}" if value else f"--no-{name}"]
        return ["-k" if key == "k" else f"--{name}", value]

    def __call__(self, *arguments, **options):
        return self.cli(*arguments, *self.arguments(options))

    def build(self, graph, **options):
        self.builds += 1
        output = self.folder / f"output-{self.builds}"
        status, _, logged = self("build", graph, output, **options)
        assert status == 0, logged
        return json.loads((output / "manifest.json").read_text()), pq.read_table(output / "edges")

    def verify(self, graph, spanner, **options):
        status, printed, logged = self("verify", graph, spanner, json=True, **options)
        assert status in (0, 1), logged
        verdict = json.loads(printed)
        assert verdict["ok"] is (status == 0)
        return verdict


@pytest.fixture(params=["keywords", "flags", "dashed", "underscored"])
def user(request, cli, tmp_path):
    return Api() if request.param == "keywords" else Command(cli, tmp_path, request.param)


@pytest.fixture(params=["flags", "dashed"])
def command(request, cli, tmp_path):
    return Command(cli, tmp_path, request.param)


@pytest.fixture
def links(tmp_path):
    pq.write_table(LINKS, tmp_path / "links.parquet")
    return tmp_path / "links.parquet"


@pytest.fixture
def detour(tmp_path):
    pq.write_table(DETOUR, tmp_path / "detour.parquet")
    return tmp_path / "detour.parquet"


def python(program, *arguments):
    """Runs a program in a process of its own, on the package that these tests imported."""
    return subprocess.run(
        [sys.executable, "-c", program, *map(str, arguments)],
        cwd=Path(spanner_lib.__file__).parents[1],
        capture_output=True,
        text=True,
        timeout=600,
    )


def test_the_names_import():
    assert set(NAMES) <= set(spanner_lib.__all__)
    assert all(hasattr(spanner_lib, name) for name in NAMES)
    assert isinstance(spanner_lib.__version__, str)
    api = importlib.import_module("spanner_lib.api")
    for name in ("Check", "Spanner", "build", "verify"):
        assert getattr(api, name) is getattr(spanner_lib, name)


@pytest.mark.parametrize(
    ("name", "bases", "status"),
    [
        ("SpannerError", [Exception], 3),
        ("InputError", [spanner_lib.SpannerError, ValueError], 2),
        ("VerificationError", [spanner_lib.SpannerError], 1),
        ("MissingDependencyError", [spanner_lib.SpannerError, ImportError], 3),
        ("BusyError", [spanner_lib.SpannerError], 3),
    ],
)
def test_the_errors(name, bases, status):
    kind = getattr(spanner_lib, name)
    assert getattr(importlib.import_module("spanner_lib.errors"), name) is kind
    assert all(issubclass(kind, base) for base in bases)
    assert kind.exit_status == kind("cause").exit_status == status
    assert "cause" in str(kind("cause"))


def test_the_tables_and_conversions_of_a_spanner():
    result = spanner_lib.build(graph=LINKS, stretch=1)
    assert isinstance(result, spanner_lib.Spanner)
    assert triples(result.edges) == {("a", "b", 9), ("b", "c", 7), ("c", "a", 11)}
    assert {"spanner_phase", "note"} <= set(result.edges.column_names)
    assert {"id", "component", "radius", "landmark"} <= set(result.vertices.column_names)
    components = {row["id"]: row["component"] for row in result.vertices.to_pylist()}
    assert components == {"a": "a", "b": "a", "c": "a", "d": "d"}
    network = result.to_networkx()
    assert (network.is_directed(), set(network)) == (True, {"a", "b", "c", "d"})
    assert (network["a"]["b"]["weight"], network["a"]["b"]["note"]) == (9, "ab")
    matrix = result.to_scipy()
    assert (matrix.format, matrix.shape, matrix[2, 0]) == ("csr", (4, 4), 11)


def test_the_stats_and_the_defaults(user, links):
    stats, edges = user.build(links)
    for kind, keys in STATS.items():
        assert [key for key in keys if not isinstance(stats[key], kind)] == []
    assert (stats["format"], stats["guarantee"]) == ("roundtrip-spanner", "all_pairs")
    assert (stats["k"], stats["stretch"], stats["engine"]) == (2, 3, "local")
    assert (stats["vertices"], stats["edges_in"], stats["components"]) == (4, 6, 1)
    assert stats["edges_out"] == sum(stats["edges_by_phase"]["out"].values()) == edges.num_rows
    assert stats["paper_edges"] == sum(stats["edges_by_phase"]["paper"].values())
    dropped = {"self_loop": 0, "parallel": 0, "between_components": 1}
    assert stats["rows_dropped"].items() >= dropped.items()
    options = {"stretch": 3, "algorithm": "cover2", "prune": True, "girth": False}
    assert stats["options"].items() >= options.items()
    assert stats["input"].items() >= {"name": "links.parquet", "weighted": True}.items()
    assert len(bytes.fromhex(stats["input"]["fingerprint"])) == 32
    assert stats["verification"].keys() >= CHECK
    assert stats["versions"]["roundtrip-spanner"] == spanner_lib.__version__


def test_write(tmp_path):
    output = tmp_path / "output"
    spanner_lib.build(LINKS).write(output)
    files = json.loads((output / "manifest.json").read_text())["files"]
    assert files
    assert all((output / name).stat().st_size == size for name, size in files.items())
    assert pq.read_table(output / "vertices").num_rows == 4
    other = spanner_lib.build(LINKS, 3)
    with pytest.raises(spanner_lib.InputError):
        other.write(output)
    other.write(path=str(output), overwrite=True)
    assert spanner_lib.verify(LINKS, output).stretch == 5


def test_the_members_of_a_check():
    good = spanner_lib.verify(graph=LINKS, spanner=spanner_lib.build(LINKS, stretch=1))
    assert isinstance(good, spanner_lib.Check)
    assert (bool(good), good.ok, good.problem, good.violations) == (True, True, None, 0)
    assert (good.stretch, good.all_pairs, good.seed, sum(good.histogram)) == (1, False, 0, 3)
    bad = spanner_lib.verify(LINKS, DETOUR, stretch=1.5)
    assert (bool(bad), bad.ok, bad.pairs_checked, bad.violations) == (False, False, 3, 1)
    assert (bad.worst_pair, bad.worst_roundtrips) == (("b", "c"), (27, 60))
    assert (bad.mean_stretch, bad.max_stretch) == pytest.approx((120 / 81, 60 / 27))
    assert len(bad.histogram) == 20
    assert bad.problem in str(bad)
    assert json.loads(json.dumps(bad.to_json())).keys() >= CHECK


@pytest.mark.parametrize("kind", ["numpy", "scipy", "networkx", "pandas", "polars", "dict"])
def test_the_kinds_of_graph(kind):
    columns = {"src": [0, 1], "dst": [1, 0], "weight": [2.0, 3.0]}
    graph = np.array([[0, 2.0], [3.0, 0]])
    if kind == "dict":
        graph = columns
    elif kind == "scipy":
        graph = importlib.import_module("scipy.sparse").csr_array(graph)
    elif kind == "networkx":
        graph = importlib.import_module(kind).DiGraph(graph)
    elif kind != "numpy":
        graph = importlib.import_module(kind).DataFrame(columns)
    assert triples(spanner_lib.build(graph).edges) == {(0, 1, 2), (1, 0, 3)}
    assert spanner_lib.verify(graph, graph, stretch=1).ok


def test_bad_calls():
    with pytest.raises(TypeError):
        spanner_lib.build(LINKS, no_such_keyword=1)
    with pytest.raises(TypeError):
        spanner_lib.verify(LINKS, LINKS, stretch=1, no_such_keyword=1)
    with pytest.raises(spanner_lib.InputError):
        spanner_lib.build(LINKS, 2, stretch=3)


def test_the_options_of_the_construction(user, links):
    assert user.build(links, k=3)[0]["stretch"] == 5
    assert user.build(links, stretch=1.5)[0]["stretch"] == 1.5
    for algorithm in ("cover", "cover2"):
        assert user.build(links, algorithm=algorithm)[0]["options"]["algorithm"] == algorithm
    stats, edges = user.build(links, k=1, prune=False)
    assert (stats["guarantee"], edges.num_rows) == ("theorem", stats["paper_edges"])
    assert user.build(links, k=1, girth=True)[1]["girth"].to_pylist() == [27, 27, 27]


def test_the_bound_of_a_verification(user, links, detour):
    assert not user.verify(links, detour, stretch=2)["ok"]
    verdict = user.verify(links, detour, stretch=2.5, all_pairs=True)
    assert verdict.keys() >= CHECK
    assert (verdict["ok"], verdict["stretch"], verdict["all_pairs"]) == (True, 2.5, True)


def test_the_sample(user, example):
    for check in (
        lambda **sample: user.build(example, **sample)[0]["verification"],
        lambda **sample: user.verify(example, example, stretch=1, **sample),
    ):
        few, many = check(pairs=50, seed=7), check(pairs=5000)
        assert (few["seed"], many["seed"]) == (7, 0)
        assert 0 < few["pairs_checked"] < many["pairs_checked"]


@pytest.mark.parametrize(
    ("options", "text", "edges"), READINGS, ids=["-".join(case[0]) for case in READINGS]
)
def test_the_reading_options(user, tmp_path, options, text, edges):
    graph = tmp_path / "graph.txt"
    graph.write_text(text, encoding=options.get("encoding", "utf-8"))
    stats, built = user.build(graph, stretch=1, **options)
    assert triples(built) == edges
    assert options.keys() <= stats["options"].keys()
    output = tmp_path / "expected"
    spanner_lib.build(built.select(["src", "dst", "weight"]), stretch=1).write(output)
    assert user.verify(graph, output, **options)["ok"]


def test_the_running_options(user, example, tmp_path):
    running = {"engine": "local", "workers": 3, "collect_limit": 0, "max_memory": "8g"}
    stats, _ = user.build(example, work_dir=str(tmp_path / "work"), **running)
    assert (stats["engine"], stats["workers"], stats["resumed"]) == ("local", 3, [])
    assert user.build(example, work_dir=str(tmp_path / "work"), engine="auto")[0]["resumed"]
    assert user.verify(example, example, stretch=1, pairs=50, **running)["ok"]


def test_verify_takes_a_work_folder(tmp_path):
    assert spanner_lib.verify(LINKS, LINKS, stretch=1, work_dir=tmp_path / "work").ok


@pytest.mark.parametrize(
    "options",
    [
        {"max_memory": "1k"},
        {"workers": 0},
        {"collect_limit": -1},
        {"engine": "local", "master": "local[1]"},
    ],
    ids="-".join,
)
def test_running_options_that_stop_a_run(user, example, tmp_path, options):
    if isinstance(user, Api):
        with pytest.raises(spanner_lib.InputError):
            user.build(example, **options)
        with pytest.raises(spanner_lib.InputError):
            user.verify(example, example, stretch=1, **options)
    else:
        assert user("build", example, tmp_path / "output", **options).status == 2
        assert user("verify", example, example, stretch=1, **options).status == 2


def test_overwrite(command, links, tmp_path):
    output = tmp_path / "output"
    assert command("build", links, output).status == 0
    assert command("build", links, output, k=3).status == 2
    assert command("build", links, output, k=3, overwrite=True).status == 0
    assert command.verify(links, output)["stretch"] == 5


def test_quiet_and_debug(command, links, tmp_path):
    for name, other in (("build", tmp_path / "output"), ("verify", links)):
        loud = command(name, links, other, stretch=3)
        quiet = command(name, links, other, stretch=3, quiet=True)
        assert (loud.status, quiet.status) == (0, 0)
        assert quiet.out
        assert len(quiet.err) < len(loud.err)
        plain = command(name, tmp_path / "absent.csv", other, stretch=3)
        debug = command(name, tmp_path / "absent.csv", other, stretch=3, debug=True)
        assert (plain.status, debug.status) == (2, 2)
        assert ("Traceback" in plain.err, "Traceback" in debug.err) == (False, True)


def test_one_configuration_serves_both_commands_and_flags_win(cli, links, tmp_path):
    config, output = tmp_path / "options.toml", tmp_path / "output"
    config.write_text("k = 3\nall-pairs = true\njson = true\n[spark]\nui.enabled = false\n")
    assert cli("build", links, output, "--config", config, "--stretch", 2).status == 0
    verdict = json.loads(cli("verify", links, output, "--config", config).out)
    assert (verdict["stretch"], verdict["all_pairs"]) == (2, True)
    config.write_text("no-such-key = 1\n")
    assert cli("verify", links, output, "--config", config).status == 2


def test_example_and_report(cli, tmp_path):
    assert cli("example", tmp_path / "mesh.parquet").status == 0
    assert pq.read_table(tmp_path / "mesh.parquet").num_rows > 0
    assert cli("example", tmp_path / "mesh.csv").status == 0
    assert cli("build", tmp_path / "mesh.csv", tmp_path / "output", "--format", "csv").status == 0
    assert cli("report", tmp_path / "output", tmp_path / "page.html").status == 0
    assert "<html" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_help(cli, flag):
    for words in ([], ["build"], ["verify"], ["report"], ["example"]):
        status, printed, _ = cli(*words, flag)
        assert status == 0
        assert all(word in printed for word in ["roundtrip-spanner", *words])


def test_run_returns_the_status(links, detour):
    verify = ["verify", str(links), str(detour), "--stretch"]
    assert run([*verify, "3"]) == 0
    assert run(arguments=[*verify, "2"], engine="local") == 1
    assert run([*verify, "3", "--engine", "spark"], engine="local") == 2


def test_main_ends_the_process_with_the_status():
    version = python("from spanner_lib.cli import main; main()", "--version")
    assert version.returncode == 0
    assert spanner_lib.__version__ in version.stdout
    call = "main(['build', 'a', 'b', '--engine', 'spark'], engine='local')"
    assert python(f"from spanner_lib.cli import main; {call}").returncode == 2


def test_a_dataframe_on_the_callers_session(spark):
    frame = spark.createDataFrame([(1, 2, 0.5), (2, 1, 0.7)], "src long, dst long, weight double")
    result = spanner_lib.build(frame, engine="spark", collect_limit=2)
    assert (result.stats["engine"], result.edges.count()) == ("spark", 2)
    assert sorted(row.id for row in result.to_graphframe().vertices.collect()) == [1, 2]
    result.edges.unpersist()
    result.vertices.unpersist()


STARTS_SESSIONS = """
import json, sys
from pyspark.sql import SparkSession
import spanner_lib
from spanner_lib.cli import run

graph, output, config = sys.argv[1:]
seen = [run(["build", graph, output, "--config", config])]
for call in (
    lambda **given: spanner_lib.build(graph, **given),
    lambda **given: spanner_lib.verify(graph, graph, stretch=1, **given),
):
    call(master="local[1]", spark={"spark.app.name": f"call-{len(seen)}"})
    session = SparkSession.getActiveSession()
    seen.append([session.sparkContext.master, session.sparkContext.appName])
    session.stop()
print(json.dumps(seen))
"""


@pytest.mark.spark
def test_the_master_and_the_properties_of_a_new_session(links, tmp_path):
    config, output = tmp_path / "options.toml", tmp_path / "output"
    config.write_text(
        'engine = "spark"\n[spark]\n"spark.master" = "local[3]"\ndriver.bindAddress = "127.0.0.1"\n'
    )
    ended = python(STARTS_SESSIONS, links, output, config)
    assert ended.returncode == 0, ended.stderr
    seen = json.loads(ended.stdout.splitlines()[-1])
    assert seen == [0, ["local[1]", "call-1"], ["local[1]", "call-2"]]
    manifest = json.loads((output / "manifest.json").read_text())
    assert (manifest["engine"], manifest["workers"]) == ("spark", 3)
