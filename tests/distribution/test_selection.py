"""A default run of the tests says how many heavy ones it left out."""

import sys

import pytest

from tests.processes import ROOT, execute

TESTS = """
import pytest

def test_light(): pass

@pytest.mark.heavy
@pytest.mark.parametrize("case", range(3))
def test_heavy(case): pass
"""


@pytest.mark.parametrize("flags", [[], ["--numprocesses", "2"]], ids=["alone", "xdist"])
def test_the_heavy_tests_are_counted(tmp_path, flags):
    (file := tmp_path / "test_some.py").write_text(TESTS)
    settings = "-c", ROOT / "pyproject.toml", "-p", "tests.conftest", "-p", "no:cacheprovider"
    printed, _ = execute(sys.executable, "-m", "pytest", *settings, *flags, file, cwd=ROOT)
    assert "Heavy tests left out: 3." in printed
    assert "1 passed" in printed
