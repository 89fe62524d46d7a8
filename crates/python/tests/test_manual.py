"""The manual's worked example prints what the manual says."""

import re
from pathlib import Path

import pytest

MANUAL = Path(__file__).resolve().parents[3] / "docs" / "python.md"
EXAMPLE = re.compile(r"```python\n(.*?)```\s+```text\n(.*?)```", re.DOTALL)


def test_the_worked_example(capsys: pytest.CaptureFixture[str]) -> None:
    steps = EXAMPLE.findall(MANUAL.read_text(encoding="utf-8"))
    assert steps
    names: dict[str, object] = {}
    for code, output in steps:
        exec(code, names)
        assert capsys.readouterr().out == output
