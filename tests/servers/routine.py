"""What must work in every place: the life of an output, and a death at each step of publishing."""

import itertools
import json

import numpy as np
import pyarrow.parquet as pq

import spanner_lib
from tests import families, oracle
from tests.output.test_crashes import GRAPH, sabotage
from tests.output.test_publish import VERSION_1

TABLE = families.as_table(families.grid(np.random.default_rng(0), 400))


def upload(files, source, address):
    for file in [source] if source.is_file() else filter(lambda f: f.is_file(), source.rglob("*")):
        with files.writing("/".join([address, *file.relative_to(source).parts])) as copy:
            copy.write_bytes(file.read_bytes())


def edges_at(files, address):
    with files.reading(address) as copy:
        return oracle.triples(copy)


def build_rerun_overwrite_verify(command, files, folder):
    """``command`` takes the arguments, and returns the status and all that was printed."""
    graph, out = f"{folder}/graph.parquet", f"{folder}/out"
    with files.writing(graph) as file:
        pq.write_table(TABLE, file)

    def expect(status, words, *arguments):
        outcome = command(*arguments)
        assert outcome[0] == status, outcome
        assert words in "".join(outcome[1:])

    expect(0, "Wrote", "build", graph, out, "--work-dir", f"{folder}/work")
    assert edges_at(files, out) == oracle.triples(spanner_lib.build(TABLE).edges)
    expect(0, "up to date", "build", graph, out)
    expect(0, "Wrote", "build", graph, out, "--stretch", 1.5, "--overwrite")
    assert edges_at(files, out) == oracle.triples(spanner_lib.build(TABLE, stretch=1.5).edges)
    expect(0, '"ok": true', "verify", graph, out, "--all-pairs", "--json")
    assert sorted(files.sizes(folder)) == ["graph.parquet", "out", "work"]


OLD = oracle.triples(VERSION_1 / "output")
OVERWRITE = "--stretch", 1, "--no-prune", "--overwrite"


def survivors(files, folder):
    """The whole results in and beside an output. Nothing partial may pass for one."""
    with files.reading(folder) as copy:
        found = {}
        for manifest in copy.rglob("manifest.json"):
            edges, stated = oracle.triples(manifest.parent), json.loads(manifest.read_text())
            assert len(edges) == stated["edges_out"]
            assert len(pq.read_table(manifest.parent / "vertices")) == stated["vertices"]
            found[manifest.parent.name] = edges
        if any((copy / "out/edges").glob("*.parquet")):  # for those who read no manifest
            found["the table"] = oracle.triples(copy / "out")
    return found


def recover(cli, files, folder):
    """After a death, a rerun without --overwrite finds the old or the new result. Returns which."""
    new = oracle.triples(spanner_lib.build(GRAPH, stretch=1, prune=False).edges)
    left = survivors(files, folder)
    assert left.keys() - {"the table"}
    assert all(edges in (OLD, new) for edges in left.values())
    status, printed, logged = cli("build", GRAPH, f"{folder}/out", *OVERWRITE[:-1])
    is_new = "up to date" in printed
    assert (status == 0 and is_new) or (status == 2 and "other options" in logged), logged
    assert edges_at(files, f"{folder}/out") == (new if is_new else OLD)
    if not is_new:
        assert cli("build", GRAPH, f"{folder}/out", *OVERWRITE).status == 0
    assert survivors(files, folder) == {"out": new, "the table": new}
    assert list(files.sizes(folder)) == ["out"]
    return "new" if is_new else "old"


def die_at_each_step(cli, monkeypatch, files, root):
    """From one step on the storage takes no change, so the run can no more tidy than a dead one."""

    def cut_off():
        raise OSError("The connection is lost")

    seen = set()
    for step in itertools.count():
        upload(files, VERSION_1 / "output", f"{root}/{step}/out")
        with monkeypatch.context() as patch:
            sabotage(patch.setattr, type(files), step, cut_off, lasting=True)
            status, _, logged = cli("build", GRAPH, f"{root}/{step}/out", *OVERWRITE)
        if status == 0 and "The connection is lost" not in logged:
            break
        seen.add(recover(cli, files, f"{root}/{step}"))
    assert seen == {"old", "new"}
