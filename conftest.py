"""Examples in docstrings and docs draw without a window, and leave no figure open."""

import os
import sys

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "agg"
collect_ignore = ["tests/reference"]  # scripts to run under earlier releases
# By hand: pytest tests/test_invariance.py --hypothesis-profile=long
settings.register_profile("long", max_examples=100, derandomize=False, print_blob=True)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
