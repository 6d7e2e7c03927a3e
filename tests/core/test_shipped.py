"""The kernels that ``scripts/package`` ships load on other processors, and only where they fit."""

import platform
import shutil
import sys
import zipfile

import llvmlite.binding as llvm
import numpy as np
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.core import jit_cache
from tests import families, oracle
from tests.processes import ROOT, execute

FEATURES = llvm.get_host_cpu_features().flatten() if platform.machine() == "x86_64" else ""
LEAST_FEATURES = ",".join(sorted(jit_cache._PORTABLE_FEATURES))
OTHER_PROCESSOR = {"NUMBA_CPU_NAME": "haswell"}
PORTABLE = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}

pytestmark = [
    pytest.mark.xdist_group("shipped"),
    pytest.mark.skipif("+avx2" not in FEATURES, reason="it needs an x86-64-v3 processor"),
]

ONE_KERNEL = """
from spanner_lib.core.search import dijkstra
dijkstra._new_tree(3)
print(dijkstra.__file__)
"""
WRITE_PACKAGE = """
from spanner_lib.spark.cluster import write_package
write_package("code.zip", with_kernels={})
"""


@pytest.fixture(scope="module")
def small_zip(tmp_path_factory):
    """A package with one portable kernel, which takes seconds to make where all take minutes."""
    folder = tmp_path_factory.mktemp("small")
    program = ONE_KERNEL + WRITE_PACKAGE.format(True)
    settings = PORTABLE | {"PYTHONPATH": ROOT, "NUMBA_CACHE_DIR": folder}
    execute(sys.executable, "-c", program, cwd=folder, **settings)
    return folder / "code.zip"


@pytest.fixture
def small_site(small_zip, tmp_path):
    """The same in a folder, as pip leaves a wheel."""
    shutil.unpack_archive(small_zip, tmp_path / "site")
    return tmp_path / "site"


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """What the script writes, and the wheel installed in ``site``."""
    folder = tmp_path_factory.mktemp("dist")
    execute(ROOT / "scripts/package", folder, SPANNER_VENV=sys.prefix)
    pip = sys.executable, "-m", "pip", "install", "--no-deps", "--no-index"
    execute(*pip, "--target", folder / "site", *folder.glob("*.whl"))
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def python(tmp_path):
    """Runs Python on this code, away from the checkout, with a cache that starts empty."""

    def run(code, *arguments, **settings):
        settings |= {"PYTHONPATH": code, "NUMBA_CACHE_DIR": tmp_path / "cache"}
        return execute(sys.executable, *arguments, cwd=tmp_path, **settings)[0]

    return run


def compiled(tmp_path):
    return [file.name for file in (tmp_path / "cache").rglob("*.nbc")]


def assert_native_edges(python, code, tmp_path, family, engine="local"):
    graph, out = tmp_path / f"{family.__name__}.parquet", tmp_path / family.__name__
    pq.write_table(families.as_table(family(np.random.default_rng(0), 300)), graph)
    python(code, "-m", "spanner_lib", "build", graph, out, "--engine", engine, **OTHER_PROCESSOR)
    assert oracle.triples(out) == oracle.triples(spanner_lib.build(graph).edges)


def features_without(name):
    return {"NUMBA_CPU_FEATURES": FEATURES.replace(f"+{name},", f"-{name},")}


def kernels_in(archive):
    with zipfile.ZipFile(archive) as package:
        return {name: package.read(name) for name in package.namelist() if name.endswith(".nbc")}


def heavy(*values, id):
    return pytest.param(*values, id=id, marks=pytest.mark.heavy)


@pytest.mark.parametrize(
    "settings",
    [
        pytest.param({}, id="this processor"),
        pytest.param(OTHER_PROCESSOR | {"NUMBA_CPU_FEATURES": LEAST_FEATURES}, id="the least"),
        heavy(PORTABLE, id="the script's own settings"),
    ],
)
def test_the_shipped_kernel_is_loaded_where_it_fits(small_zip, python, tmp_path, settings):
    assert str(small_zip) in python(small_zip, "-c", ONE_KERNEL, **settings)
    assert not compiled(tmp_path)


@pytest.mark.parametrize(
    ("patch", "settings"),
    [
        pytest.param("", features_without("avx2"), id="no AVX2"),
        pytest.param("import numba; numba.__version__ += '.1'", {}, id="another Numba"),
        heavy("", features_without("bmi2"), id="no BMI2"),
        heavy("", {"NUMBA_CPU_NAME": "generic"}, id="a generic processor"),
        heavy("", {"NUMBA_ENABLE_AVX": 0}, id="AVX switched off"),
        heavy("import numba, llvmlite; llvmlite.__version__ += '.1'", {}, id="another llvmlite"),
        heavy("import numba, sys; sys.abiflags += 'd'", {}, id="another Python"),
    ],
)
def test_a_kernel_that_does_not_fit_is_compiled(small_zip, python, tmp_path, patch, settings):
    assert str(small_zip) in python(small_zip, "-c", patch + ONE_KERNEL, **settings)
    assert len(compiled(tmp_path)) == 1


def test_an_installed_package_uses_its_kernels_and_passes_them_on(
    small_zip, small_site, python, tmp_path
):
    assert str(small_site) in python(small_site, "-c", ONE_KERNEL + WRITE_PACKAGE.format(False))
    assert not compiled(tmp_path)
    assert kernels_in(tmp_path / "code.zip") == kernels_in(small_zip) != {}


@pytest.mark.parametrize("changed", ["core/search/graph.py", "compiled/*/*.nbc"])
def test_changed_source_or_a_damaged_kernel_is_compiled(small_site, python, tmp_path, changed):
    (file,) = small_site.glob(f"spanner_lib/{changed}")
    file.write_bytes(file.read_bytes() + b"CHANGED = True\n")
    assert str(small_site) in python(small_site, "-c", ONE_KERNEL)
    assert len(compiled(tmp_path)) == 1


@pytest.mark.heavy
def test_the_wheel_is_for_this_python_and_has_every_file(dist):
    (wheel,) = dist.glob("*.whl")
    version = "cp{}{}".format(*sys.version_info)
    assert wheel.stem.split("-")[2:4] == [version, version]
    assert wheel.stem.endswith("x86_64")
    in_wheel, in_zip = (zipfile.ZipFile(f).namelist() for f in (wheel, dist / "spanner_lib.zip"))
    assert {*in_zip, "spanner_lib/py.typed"} <= set(in_wheel)


@pytest.mark.heavy
@pytest.mark.parametrize("code", ["spanner_lib.zip", "site"])
def test_another_processor_compiles_nothing_and_keeps_the_same_edges(dist, python, tmp_path, code):
    assert " 0 of them newly" in python(dist / code, "-m", "spanner_lib", "compile")
    for family in (families.complete, families.grid, families.unweighted):
        assert_native_edges(python, dist / code, tmp_path, family)
    assert not compiled(tmp_path)


@pytest.mark.heavy
@pytest.mark.spark
def test_the_wheels_kernels_reach_sparks_workers(dist, python, tmp_path):
    assert_native_edges(python, dist / "site", tmp_path, families.grid, engine="spark")
    assert not compiled(tmp_path)


@pytest.mark.heavy
@pytest.mark.parametrize("half", [0, 1])
def test_missing_kernels_are_compiled_and_work_beside_the_others(dist, python, tmp_path, half):
    site = shutil.copytree(dist / "site", tmp_path / "site")
    removed = sorted(site.rglob("*.nbc"))[half::2]
    for file in removed:
        file.unlink()
    for family in (families.complete, families.grid):
        assert_native_edges(python, site, tmp_path, family)
    assert 0 < len(compiled(tmp_path)) <= len(removed)
