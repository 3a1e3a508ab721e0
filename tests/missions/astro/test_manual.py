"""The examples on the astrodynamics page do what their comments say."""

import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[3] / "docs" / "astrodynamics.md"


def test_the_examples_run_in_order():
    names = {}
    for block in re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        exec(block, names)
    assert names["v1"] == pytest.approx(names["start"][3:], abs=1e-10)
    assert names["seen"] == pytest.approx([-10, 0, 0, 0, 0, 0], abs=1e-10)
    assert names["halo"].period == pytest.approx(3.26111734, abs=1e-8)
