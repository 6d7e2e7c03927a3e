"""A damaged kernel cache heals itself, and a switched-off compiler is refused by name."""

import os
import subprocess
import sys

import pytest

from spanner_lib.core import jit, jit_cache

DAMAGE = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(range(256)) * 9,
    "flipped": lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:],
}


def double(number):
    return 2 * number


def was_cached():
    compiled = jit.kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(tmp_path, monkeypatch, damage):
    monkeypatch.setattr(jit_cache, "cache_folder", lambda: tmp_path)
    assert not was_cached()
    assert was_cached()
    (file,) = tmp_path.iterdir()
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert not was_cached()
    assert was_cached()


def test_a_disabled_compiler_is_refused_by_name(tmp_path):
    (tmp_path / "g.csv").write_text("src,dst,weight\n1,2,1\n2,3,1\n3,1,1\n2,1,5\n")
    command = [sys.executable, "-m", "spanner_lib", "build", tmp_path / "g.csv", tmp_path / "out"]
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 3
    assert "NUMBA_DISABLE_JIT is set" in done.stderr
    assert not (tmp_path / "out").exists()
