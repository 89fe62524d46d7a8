"""Values obtained apart from prezzo, reached through the bindings."""

import json
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import pandas as pd
import pytest

import prezzo

Case = dict[str, Any]

CASES: list[Case] = [
    json.loads(line) for line in Path(__file__).with_name("cases.jsonl").read_text().splitlines()
]
each_case = pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])


@each_case
def test_as_a_dict(case: Case) -> None:
    run = getattr(prezzo, case["command"])
    if "error" in case["expect"]:
        with pytest.raises(prezzo.RequestError, match=case["expect"]["error"]):
            run(case["request"])
        return
    result = run(case["request"])
    for path, (value, tolerance) in case["expect"].items():
        assert reduce(getitem, path.split("."), result) == pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize("command", ["price", "calibrate"])
def test_as_the_rows_of_one_frame(command: str) -> None:
    cases = [case for case in CASES if case["command"] == command]
    results = getattr(prezzo, command)(pd.json_normalize([case["request"] for case in cases]))
    for case, row in zip(cases, results.to_dict("records"), strict=True):
        if "error" in case["expect"]:
            assert case["expect"]["error"] in row["error"]
            continue
        for path, (value, tolerance) in case["expect"].items():
            assert row[path] == pytest.approx(value, abs=tolerance), case["id"]
