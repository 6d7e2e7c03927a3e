"""``s3://`` from the local engine, with no JVM."""

import itertools
import os
import signal
import sys

import pytest
from pyarrow import fs

import spanner_lib
from spanner_lib.cli import run
from spanner_lib.output import object_store
from spanner_lib.output.commit import Place
from spanner_lib.output.object_store import ObjectStore
from tests import oracle
from tests.output.test_crashes import GRAPH, disk_full, sabotage
from tests.output.test_publish import VERSION_1
from tests.processes import COMMAND, execute, start
from tests.servers import routine

pytestmark = pytest.mark.xdist_group("s3")


@pytest.fixture
def local(cli):
    return lambda *arguments: cli(*arguments, "--engine", "local")


def test_build_rerun_overwrite_and_verify(bucket):
    def command(*arguments):
        program = (
            "import sys; from spanner_lib.cli import run; status = run(); "
            "assert 'pyspark' not in sys.modules; sys.exit(status)"
        )
        return 0, *execute(sys.executable, "-c", program, *arguments)

    routine.build_rerun_overwrite_verify(command, ObjectStore(bucket), f"{bucket}/a b/é%20")


@pytest.mark.heavy
def test_text_previous_report_and_export(cli, local, bucket):
    files, out = ObjectStore(bucket), f"{bucket}/out"
    routine.upload(files, GRAPH, f"{bucket}/links/day=1/part.csv")
    spanner_lib.build(GRAPH).write(out)
    assert routine.edges_at(files, out) == routine.OLD
    assert (
        "0 removed" in local("build", f"{bucket}/links/", out, "--previous", out, "--overwrite").out
    )
    assert cli("report", out, f"{bucket}/page.html").status == 0
    assert cli("export", out, f"{bucket}/edges.csv").status == 0
    with files.reading(f"{bucket}/edges.csv") as copy:
        assert len(copy.read_text().splitlines()) == len(routine.OLD) + 1


@pytest.mark.parametrize(
    ("graph", "out", "words"),
    [
        ("{bucket}/none.csv", "{bucket}/out", "none.csv does not exist"),
        (GRAPH, "{bucket}-none/out", "bucket"),
        (GRAPH, "{bucket}", "cannot be the root"),
        (GRAPH, "{bucket}/mine", "not an output"),
        (GRAPH, "{bucket}/mine/graph.csv/out", "not a folder"),
        ("{bucket}/mine/graph.csv", "{bucket}/mine", "holds the input"),
        (GRAPH, "s3a://some/out", "Write it as s3://"),
    ],
)
def test_refusals(local, bucket, graph, out, words):
    files = ObjectStore(bucket)
    routine.upload(files, GRAPH, f"{bucket}/mine/graph.csv")
    paths = (str(path).format(bucket=bucket) for path in (graph, out))
    status, _, logged = local("build", *paths, "--overwrite")
    assert (status, words in logged) == (2, True), logged
    assert list(files.sizes(bucket)) == ["mine"]
    assert list(files.sizes(f"{bucket}/mine")) == ["graph.csv"]


def kill_at_each_step(bucket, stride):
    """In a fresh interpreter, which is safe to fork. Leaves one folder for each step."""
    spanner_lib.build(GRAPH, stretch=1, prune=False)
    for step in itertools.count(0, stride):
        if not (child := os.fork()):
            routine.upload(ObjectStore(bucket), VERSION_1 / "output", f"{bucket}/{step}/out")
            sabotage(setattr, ObjectStore, step, lambda: os.kill(os.getpid(), signal.SIGKILL))
            os._exit(run(["build", *map(str, (GRAPH, f"{bucket}/{step}/out", *routine.OVERWRITE))]))
        if (status := os.waitpid(child, 0)[1]) != signal.SIGKILL:
            sys.exit(status)


@pytest.mark.parametrize("stride", [17, pytest.param(1, marks=pytest.mark.heavy)])
def test_a_kill_at_any_step_leaves_the_old_or_the_new_result(local, bucket, stride):
    program = f"from {__name__} import *; kill_at_each_step({bucket!r}, {stride})"
    execute(sys.executable, "-c", program)
    files = ObjectStore(bucket)
    seen = [routine.recover(local, files, f"{bucket}/{step}") for step in files.sizes(bucket)]
    assert min(seen.count("old"), seen.count("new")) > 5 / stride


@pytest.mark.heavy
def test_two_runs_that_start_together(local, bucket):
    files, out, stretches = ObjectStore(bucket), f"{bucket}/out", (1, 1.5)
    routine.upload(files, VERSION_1 / "output", out)
    wanted = [oracle.triples(spanner_lib.build(GRAPH, stretch=t).edges) for t in stretches]
    runs = [start(*COMMAND, "build", GRAPH, out, "--overwrite", "--stretch", t) for t in stretches]
    logs = [process.communicate()[1] for process in runs]
    for process, logged in zip(runs, logs, strict=True):
        assert process.returncode == 0 or (process.returncode == 3 and "Another run" in logged)
    published = [edges for edges, p in zip(wanted, runs, strict=True) if p.returncode == 0]
    assert routine.survivors(files, bucket)["out"] in published
    assert list(files.sizes(bucket)) == ["out"]
    assert local("build", GRAPH, out, *routine.OVERWRITE).status == 0


@pytest.fixture
def interrupted(local, bucket, monkeypatch):
    """An output whose run died after it had removed the old manifest."""
    routine.upload(ObjectStore(bucket), VERSION_1 / "output", f"{bucket}/out")
    with monkeypatch.context() as patch:
        patch.setattr(Place, "_copy", lambda *_: disk_full())
        assert local("build", GRAPH, f"{bucket}/out", *routine.OVERWRITE).status == 3
    return f"{bucket}/out"


@pytest.mark.parametrize("name", ["edges/mine.csv", "manifest.json"])
def test_completing_an_output_deletes_nothing_of_the_users(local, bucket, interrupted, name):
    files = ObjectStore(bucket)
    routine.upload(files, GRAPH, f"{interrupted}/{name}")
    status, _, logged = local("build", GRAPH, interrupted, *routine.OVERWRITE)
    assert (status, name in logged) == (2, True)
    with files.reading(f"{interrupted}/{name}") as copy:
        assert copy.read_bytes() == GRAPH.read_bytes()
    files.remove(f"{interrupted}/{name}")
    assert routine.recover(local, files, bucket) == "new"


def test_readers_of_an_interrupted_output_are_told_so(cli, interrupted, tmp_path):
    for arguments in (
        ("verify", GRAPH, interrupted),
        ("export", interrupted, tmp_path / "edges.csv"),
        ("build", GRAPH, tmp_path / "out", "--previous", interrupted),
    ):
        status, _, logged = cli(*arguments)
        assert (status, "run it again" in logged) == (3, True)


def test_files_that_stand_for_folders_are_passed_over(local, bucket):
    files = ObjectStore(bucket)
    routine.upload(files, GRAPH, f"{bucket}/links/day=1/part.csv")
    for marker in ("day=1", "day=1_$folder$"):
        files.touch(f"{bucket}/links/{marker}")
    assert local("build", f"{bucket}/links", f"{bucket}/out").status == 0
    assert routine.edges_at(files, f"{bucket}/out") == routine.OLD


def store(address, text):
    files, key = fs.FileSystem.from_uri(address)
    with files.open_output_stream(key) as stream:
        stream.write(text.encode())


def links(weight):
    return f"src,dst,weight\na,b,{weight}\nb,a,{weight}\n"


def during_downloads(monkeypatch, address, changes):
    """Fetch one object in two ranges, as Arrow does a large one, with the next change between."""
    copy, changes = object_store._copy, iter(changes)

    def in_two_ranges(origin, source, destination, target):
        if f"s3://{source}" != address:
            return copy(origin, source, destination, target)
        with origin.open_input_file(source) as file, destination.open_output_stream(target) as out:
            out.write(file.read(22))
            next(changes, lambda: None)()
            return out.write(file.read())

    monkeypatch.setattr(object_store, "_copy", in_two_ranges)


@pytest.mark.parametrize("new", [links(2), "src,dst\na,b\nb,a\n"], ids=["same size", "shorter"])
def test_an_object_replaced_during_its_download_is_read_again(bucket, monkeypatch, new):
    graph = f"{bucket}/graph.csv"
    store(graph, links(1))
    during_downloads(monkeypatch, graph, [lambda: store(graph, new)])
    with ObjectStore(bucket).reading(graph) as copy:
        assert copy.read_text() == new


def test_a_folder_replaced_during_its_download_is_read_again(bucket, monkeypatch):
    def write(text, *names):
        for name in names:
            store(f"{bucket}/links/{name}", text)

    write(links(1), "a", "b")
    during_downloads(monkeypatch, f"{bucket}/links/b", [lambda: write(links(2), "a", "b", "c")])
    with ObjectStore(bucket).reading(f"{bucket}/links") as copy:
        assert [file.read_text() for file in copy.iterdir()] == [links(2)] * 3


def test_an_object_that_keeps_changing_is_refused(local, bucket, monkeypatch, tmp_path):
    graph = f"{bucket}/graph.csv"
    store(graph, links(1))
    during_downloads(monkeypatch, graph, [lambda w=w: store(graph, links(w)) for w in range(2, 9)])
    status, _, logged = local("build", graph, tmp_path / "out")
    assert (status, "changed during each" in logged) == (3, True)
    assert not list(tmp_path.iterdir())


def throttle(patch):
    def slow_down(*_):
        raise OSError("AWS Error SLOW_DOWN: Please reduce your request rate.")

    for name in ("_kind", "_entries", "touch"):
        patch.setattr(ObjectStore, name, slow_down)


def test_throttling_after_publishing_is_a_warning(local, bucket, monkeypatch):
    commit, out = Place.commit, f"{bucket}/out"
    with monkeypatch.context() as patch:
        patch.setattr(Place, "commit", lambda *given: (commit(*given), throttle(patch)))
        status, printed, logged = local("build", GRAPH, out)
    assert (status, "Wrote" in printed, "SLOW_DOWN" in logged) == (0, True, True)
    assert routine.edges_at(ObjectStore(bucket), out) == routine.OLD
    assert "up to date" in local("build", GRAPH, out).out
    assert list(ObjectStore(bucket).sizes(bucket)) == ["out"]


def test_throttling_does_not_hide_an_earlier_error(local, bucket, monkeypatch):
    def fail(*_):
        throttle(monkeypatch)
        raise spanner_lib.VerificationError("the first cause")

    monkeypatch.setattr(Place, "commit", fail)
    status, _, logged = local("build", GRAPH, f"{bucket}/out")
    assert (status, logged.splitlines()[-1].endswith("the first cause")) == (1, True)


@pytest.mark.heavy
def test_chosen_trips_are_stored_and_replaced(cli, example, bucket, tmp_path):
    (chosen := tmp_path / "chosen.csv").write_text("id\nsite-001\nsite-002\nsite-050\n")
    assert cli("build", example, out := f"{bucket}/out", "--between", chosen).status == 0
    assert "3 chosen vertices" in cli("verify", example, out).out
    assert cli("build", example, out, "--overwrite").status == 0
    assert "all pairs" in cli("verify", example, out, "--all-pairs").out
    assert "up to date" in cli("build", example, out).out
