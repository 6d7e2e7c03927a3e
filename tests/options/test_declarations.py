"""The command, the API and the documentation all follow the declarations in ``options``."""

import inspect
import re
import sys
from dataclasses import fields

import pytest

from spanner_lib import api
from spanner_lib.options import (
    BuildOptions,
    ReadOptions,
    RunOptions,
    Sampling,
    SteeringOptions,
    VerifyOptions,
)
from tests.processes import execute

GROUPS = {
    api.build: (BuildOptions, SteeringOptions, Sampling, ReadOptions, RunOptions),
    api.curve: (BuildOptions, ReadOptions, RunOptions),
    api.verify: (VerifyOptions, Sampling, ReadOptions, RunOptions),
}


@pytest.mark.parametrize("function", GROUPS)
def test_every_option_is_a_typed_and_documented_keyword(function):
    parameters = inspect.signature(function).parameters
    keywords = {name: p for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY}
    declared = {field.name: field.default for group in GROUPS[function] for field in fields(group)}
    declared.pop("zones", None)  # the input decides it
    if function is api.build:
        del declared["all_pairs"]
        declared.update(stretch=None, pairs=2000)
    if function is api.curve:
        del declared["stretch"], declared["girth"], declared["order"]
    assert {name: parameter.default for name, parameter in keywords.items()} == declared
    for name, parameter in parameters.items():
        assert parameter.annotation is not parameter.empty
        assert re.search(rf"\b{name}[,:]", function.__doc__), name


def test_help_loads_no_heavy_package():
    code = "import sys, spanner_lib.cli as c; c.arguments.make_parsers(); print(*sys.modules)"
    loaded = set(execute(sys.executable, "-c", code)[0].split())
    assert not loaded & {"numpy", "numba", "pyarrow", "scipy", "pyspark"}
