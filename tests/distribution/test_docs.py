"""The manual's examples run, and its links and flags are true."""

import doctest
import re
import runpy
import shlex

import pytest

from spanner_lib.cli.arguments import make_parsers
from spanner_lib.options.warning_codes import CODES
from tests.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
API, _, API_ON_SPARK = (ROOT / "docs/python-api.md").read_text("utf-8").partition("\n## Spark\n")
README = PAGES[0].read_text("utf-8")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_examples(text, **names):
    examples = doctest.DocTestParser().get_doctest(text, names, "manual", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted
    assert not failed


def test_the_data_model():
    run_examples((ROOT / "docs/architecture.md").read_text("utf-8"))


def test_the_api_page():
    run_examples(API)


def test_the_api_page_on_spark(spark):
    import spanner_lib

    run_examples(API_ON_SPARK, spark=spark, spanner_lib=spanner_lib)


def test_the_readme(cli):
    session = re.findall(r"^\$ roundtrip-spanner (.*)\n((?:[^$`].*\n)*)", README, re.MULTILINE)
    assert session
    for command, printed in session:
        assert cli(*shlex.split(command))[:2] == (0, printed)
    run_examples(README)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_flag_is_on_the_command_line_page():
    page = (ROOT / "docs/command-line.md").read_text("utf-8")
    actions = [action for parser in make_parsers()[1].values() for action in parser._actions]
    flags = {action.option_strings[0] for action in actions if action.option_strings} - {"-h"}
    assert flags - set(re.findall(r"`(--?[a-z][a-z-]*)", page)) == set()


def test_every_warning_code_is_on_the_inputs_page():
    page = (ROOT / "docs/inputs.md").read_text("utf-8")
    section = page.partition("\n## Warnings\n")[2].partition("\n#")[0]
    first_cells = " ".join(re.findall(r"^\| (.+?) \|", section, re.MULTILINE))
    assert sorted(re.findall("`(.+?)`", first_cells)) == sorted(CODES)


def test_each_benchmark_is_on_its_page_or_prints_its_own_legend():
    script = (ROOT / "scripts/benchmarks/__main__.py").read_text("utf-8")
    suites = re.findall(r'^    "([a-z-]+)": ', script, re.MULTILINE)
    legends = runpy.run_path(str(ROOT / "scripts/benchmarks/legends.py"))["LEGENDS"]
    page = (ROOT / "docs/benchmarks.md").read_text("utf-8")
    shown = set(re.findall("<!-- (.+?) -->", page)) - {"end", "hardware"}
    assert sorted([*shown, *legends]) == sorted(suites)
    listed = page.partition("\n| Topic | Suites |\n")[2]
    assert sorted(re.findall("`(.+?)`", listed)) == sorted(legends)
