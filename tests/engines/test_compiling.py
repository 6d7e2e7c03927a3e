"""After ``compile``, nothing compiles: not here, and not where the package is sent."""

import ast
import os
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pytest

from spanner_lib.cli.arguments import make_parsers
from spanner_lib.core import jit, jit_cache
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.graph import Edges, Floats, Ints
from spanner_lib.engines import compiling
from spanner_lib.spark.cluster import write_package
from tests.engines.every_option import COMMANDS
from tests.processes import ROOT, execute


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


def test_every_option_is_among_the_commands_that_must_compile_nothing():
    parsers = make_parsers()[1].values()
    words = {word for command in COMMANDS for word in command.split()}
    unused = {
        action.option_strings[0]
        for parser in parsers
        for action in parser._actions
        if action.option_strings and words.isdisjoint(action.option_strings)
    }
    assert unused == {"-h", "--master", "--remote"}  # Spark's tasks call the same kernels


def test_no_command_compiles_after_compile(tmp_path):
    """In a process of its own, where no earlier test has compiled anything."""
    compiling.compile_all(2**40)
    printed, _ = execute(sys.executable, "-m", "tests.engines.every_option", tmp_path, cwd=ROOT)
    assert printed.splitlines()[-1] == "compiled: []"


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
