"""After ``compile``, nothing compiles: not here, and not where the package is sent."""

import ast
import os
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spanner_lib.core import jit, jit_cache
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.graph import Edges, Floats, Ints
from spanner_lib.engines import compiling
from spanner_lib.spark.cluster import write_package
from tests.processes import ROOT


def test_every_kernel_declares_its_signatures():
    written = {
        node.name + " in " + ".".join(file.relative_to(ROOT).with_suffix("").parts)
        for file in (ROOT / "spanner_lib").rglob("*.py")
        if "@kernel" in (source := file.read_text("utf-8"))
        for node in ast.walk(ast.parse(source))
        if "kernel" in map(ast.unparse, getattr(node, "decorator_list", ()))
    }
    functions = [variant.kernel.dispatcher.py_func for variant in compiling.all_variants()]
    assert written == {f"{function.__name__} in {function.__module__}" for function in functions}


def test_compile_leaves_nothing_to_compile(cli):
    assert cli("compile").status == 0
    status, out, _ = cli("compile")
    assert status == 0
    assert out.startswith(f"{len(compiling.all_variants())} kernels are ready, 0 of them newly")


def test_compile_needs_a_folder(cli, monkeypatch):
    monkeypatch.setattr(jit_cache, "cache_folder", lambda: None)
    status, out, err = cli("compile")
    assert (status, out) == (3, "")
    assert "Set NUMBA_CACHE_DIR" in err


def undeclared_calls():
    kernels = {variant.kernel for variant in compiling.all_variants()}
    return {kernel.dispatcher: kernel.undeclared for kernel in kernels if kernel.undeclared}


def test_commands_call_only_what_is_declared(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variant in compiling.all_variants():
        monkeypatch.setattr(variant.kernel, "undeclared", set())
    random = np.random.default_rng(0)
    src, dst = np.divmod(np.arange(70 * 70, dtype=np.int32), 70)
    table = pa.table({"src": src, "dst": dst, "weight": random.random(len(src)) + 0.1})
    pq.write_table(table, "dense.parquet")
    pq.write_table(table.take(random.permutation(len(src))), "shuffled.parquet")
    np.save("matrix.npy", np.asfortranarray(random.random((40, 40), np.float32) + 0.1))
    rows = [f"v{a},v{b},{1 + a % 5}" for a, b in random.integers(0, 150, (700, 2))]
    rows += ["x,y,1", "y,z,1", "z,x,1", "y,x,3"]
    (tmp_path / "sparse.csv").write_text("\n".join(["src,dst,weight", *rows]))
    for number, (graph, options) in enumerate(
        [
            ("dense.parquet", "-k 2"),
            ("dense.parquet", "--stretch 1.5 --distance one-way --both-ways"),
            ("dense.parquet", "--stretch 1.5 --algorithm streamed"),
            ("shuffled.parquet", "--stretch 2 --algorithm streamed --both-ways"),
            ("matrix.npy", "--stretch 2 --algorithm streamed"),
            ("matrix.npy", "--max-edges 150"),
            ("sparse.csv", "-k 3 --effort 1"),
            ("sparse.csv", "--stretch 2 --algorithm greedy"),
            ("sparse.csv", "--unweighted"),
        ]
    ):
        for command in (
            f"build {graph} out{number} {options}",
            f"verify {graph} out{number} {'--all-pairs' * (number % 2)}",
        ):
            status, _, err = cli(*command.split(), "--engine", "local")
            assert status == 0, err
    assert cli("curve", "matrix.npy", "--stretches", "1,3").status == 0
    assert cli("report", "out6", "page.html").status == 0
    assert not undeclared_calls()


def weigh(edges: Edges, table: Matrix[Floats] | Matrix[Ints], factor: float) -> float:
    return (edges.n + edges.weight[0] + table[0, 1]) * factor


def test_other_numbers_and_read_only_arrays_share_the_declared_code(tmp_path, monkeypatch):
    monkeypatch.setattr(jit_cache, "cache_folder", lambda: tmp_path)
    compiled = jit.kernel(weigh)
    record = jit.KERNELS[weigh.__module__][-1]
    ends, table = np.zeros(1, np.int32), np.ones((2, 2))
    assert compiled(Edges(np.uint32(1), ends, ends, pa.array([2.0]).to_numpy()), table, 2) == 8
    assert compiled(Edges(1, ends, ends, np.ones(1)), table, np.float32(0.5)) == 1.5
    assert (len(record.signatures), len(compiled.signatures), record.undeclared) == (2, 1, set())
    assert compiled(Edges(1, ends, ends, np.ones(1)), np.arange(4.0).reshape(2, 2).T, 1.0) == 4
    assert len(record.undeclared) == 1


@pytest.mark.parametrize("processor", [None, "generic"])
def test_a_package_carries_kernels_for_its_own_processor(tmp_path, processor):
    compiling.compile_all(2**40)
    write_package(tmp_path / "code.zip", with_kernels=True)
    carried = [n for n in zipfile.ZipFile(tmp_path / "code.zip").namelist() if n.endswith(".nbc")]
    assert len(carried) == len(compiling.all_variants())
    program = (
        "from spanner_lib.core.search import dijkstra; dijkstra._new_tree(3)\n"
        "print('code.zip' in dijkstra.__file__, bool(dijkstra._new_tree.stats.cache_hits))"
    )
    settings = {"PYTHONPATH": str(tmp_path / "code.zip"), "NUMBA_CACHE_DIR": str(tmp_path)}
    settings["NUMBA_CACHE_LOCATOR_CLASSES"] = "InTreeCacheLocator"  # it cannot serve a zip
    environment = os.environ | settings | ({"NUMBA_CPU_NAME": processor} if processor else {})
    command = [sys.executable, "-c", program]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert printed.split() == ["True", str(processor is None)]


def test_a_warm_cache_starts_no_process(monkeypatch):
    compiling.compile_all(2**40)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a process started"))
    compiling.compile_in_background()


def test_a_compiler_ends_with_its_parent(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with compiling._start_compiler("main", subprocess.PIPE) as compiler:
        compiler.stdin.close()
        assert (compiler.stderr.read(), compiler.wait()) == (b"", 1)
