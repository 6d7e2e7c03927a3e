"""A warning is a string that knows its code."""

import pickle

import pytest

from spanner_lib.io.input_warnings import InputWarning, Warnings, keeping, warn
from spanner_lib.options.warning_codes import CODES


@pytest.mark.parametrize("code", CODES)
def test_the_code_survives_pickling_and_the_manifest(code):
    with keeping(warnings := Warnings()):
        warn("a [b].csv", code, "look at 'km [zeros]'")
    (warning,) = warnings
    assert warning == f"a [b].csv: look at 'km [zeros]' [{code}]"
    copies = pickle.loads(pickle.dumps(warning)), InputWarning.from_manifest(str(warning))
    assert [(each, each.code) for each in (warning, *copies)] == [(warning, code)] * 3


def test_a_warning_stored_without_a_code_is_settled_by_none():
    warning = InputWarning.from_manifest("a.csv: the column 'km [zeros]' is odd.")
    assert warning.code is None
    assert not Warnings(CODES).settles(warning)
