"""The guide's tasks run, and print nearly what it shows."""

import re
import shlex

import pytest

from tests.processes import ROOT

TASKS = sorted((ROOT / "docs/guide").glob("*.md"))
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ roundtrip-spanner (.*)\n((?:[^$].*\n)*)", re.MULTILINE)
NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?")
NAME = re.compile(r"\w+ (?=\(site-)|(?<='region' is )'.+?'")  # of the example's worst sites


def wording(text):
    return NUMBER.sub("N", NAME.sub("", text)).split()


def assert_alike(printed, shown):
    """The words are the same, and each number is within 5%. A last line of ... stands for more."""
    printed, shown = printed.splitlines(), shown.splitlines()
    if shown[-1] == "...":
        shown.pop()
        printed = printed[: len(shown)]
    for found, expected in zip(printed, shown, strict=True):
        assert wording(found) == wording(expected)
        if expected.startswith("FAILED"):
            continue  # one other edge can make another pair the worst
        for ours, theirs in zip(NUMBER.findall(found), NUMBER.findall(expected), strict=True):
            close = pytest.approx(float(theirs.replace(",", "")), rel=0.05, abs=0)
            assert float(ours.replace(",", "")) == close, found


@pytest.mark.parametrize(("printed", "shown"), [(8, 0), (1, 0), (0, 8), (13, 12), (540, 510)])
def test_another_count_does_not_pass(printed, shown):
    assert_alike("512 edges, 0 removed", "510 edges, 0 removed")
    with pytest.raises(AssertionError):
        assert_alike(f"{printed} removed", f"{shown} removed")


def test_the_index_lists_every_task():
    listed = re.findall(r"\]\(guide/(.+?)\)", (ROOT / "docs/guide.md").read_text("utf-8"))
    assert listed
    assert sorted(listed) == [page.name for page in TASKS]


@pytest.mark.parametrize("page", TASKS, ids=lambda page: page.stem)
def test_a_task(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    task = page.read_text("utf-8")
    assert COMMAND.search(task)
    for language, block in BLOCK.findall(task):
        if language == "python":
            exec(block, {})
        for command, shown in COMMAND.findall(block):
            status, printed, log = cli(*shlex.split(command))
            assert status == (1 if shown.startswith("FAILED") else 0), log
            assert_alike(printed, shown)
