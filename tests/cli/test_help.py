"""``-h`` is a short page, and ``--help`` has every option under the question that it answers."""

import re
import shlex

import pytest

from spanner_lib.cli.arguments import make_parsers
from spanner_lib.options.declaring import Topic

PARSER, PARSERS = make_parsers()


@pytest.fixture(autouse=True)
def narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.mark.parametrize("name", PARSERS)
def test_the_short_page_fits_and_its_examples_parse(cli, name):
    lines = cli(name, "-h")[1].splitlines()
    assert len(lines) <= 45
    assert max(map(len, lines)) <= 80
    examples = [line for line in lines if line.startswith("  roundtrip-spanner")]
    assert len(examples) == (1 if name in ("report", "example", "compile") else 2)
    for example in examples:
        assert PARSER.parse_args(shlex.split(example)[1:]).command == name


@pytest.mark.parametrize("name", PARSERS)
def test_the_long_page_has_every_option(cli, name):
    flags = {flag for action in PARSERS[name]._actions for flag in action.option_strings}
    assert flags <= set(re.findall(r"-[\w-]+", cli(name, "--help")[1]))


def test_the_pages_of_build(cli):
    short, long = (cli("build", flag)[1] for flag in ("-h", "--help"))
    assert "--stretch T" in short and "--collect-limit" not in short
    assert all(topic.value.removesuffix("?") in long for topic in Topic)
