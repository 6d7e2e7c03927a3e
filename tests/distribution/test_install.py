"""The product as it is installed, away from the checkout."""

import json
import shutil
import sys

import pytest

from tests.processes import ROOT, execute


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """The project's files alone, as a git repository."""
    folder = tmp_path_factory.mktemp("copy")
    for name in ("spanner_lib", "scripts"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "constraints.txt", "README.md"):
        shutil.copy(ROOT / name, folder)
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        execute(*git, *step, cwd=folder)
    return folder


@pytest.mark.parametrize(
    ("origin", "name"),
    [
        ("git", "local"),
        pytest.param("wheel", "spark", marks=[pytest.mark.spark, pytest.mark.heavy]),
    ],
)
def test_an_installed_command(copy, tmp_path, origin, name):
    pip, site = (sys.executable, "-m", "pip", "--disable-pip-version-check"), tmp_path / "site"
    source = f"git+{copy.as_uri()}"
    if origin == "wheel":
        execute(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, copy)
        source = next(tmp_path.glob("*.whl"))
    execute(*pip, "install", "--no-deps", "--target", site, source)

    def installed(*arguments):
        return execute(*arguments, cwd=tmp_path, PYTHONPATH=site)[0]

    assert str(site) in installed(
        sys.executable, "-c", "import spanner_lib as s; print(s.__file__)"
    )
    command = site / "bin/roundtrip-spanner"
    installed(command, "example", "example.parquet")
    installed(command, "build", "example.parquet", "out", "--engine", name)
    installed(command, "report", "out", "page.html")
    assert json.loads((tmp_path / "out/manifest.json").read_text())["engine"] == name


def test_without_java_the_run_script_says_how_to_get_it_and_goes_on(copy, tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/pip").symlink_to(shutil.which("true"))  # this environment is installed already
    printed, logged = execute(copy / "scripts/run", SPANNER_VENV=tmp_path, JAVA_HOME=tmp_path)
    assert "Spark needs Java" in logged
    assert "proved for all pairs" in printed
    assert (copy / "out/example.html").exists()
