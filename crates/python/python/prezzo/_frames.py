"""DataFrames in and out. Imported only once the caller has passed one."""

from collections.abc import Iterable, Mapping
from itertools import repeat

import pandas as pd

from prezzo._native import Runner
from prezzo._progress import reporting
from prezzo._types import Progress, Result
from prezzo._values import cells

_NUMBER, _TEXT = "float64", "string"

_FIGURES = {
    **dict.fromkeys(["price", "error_estimate", "standard_error"], _NUMBER),
    "method": _TEXT,
    **dict.fromkeys(
        ["clean_price", "accrued", "par_spread", "protection_leg", "premium_leg"], _NUMBER
    ),
}
_GREEKS = {f"greeks.{name}": _NUMBER for name in ["delta", "gamma", "theta", "vega", "rho"]}
_CHECKS = {
    **{
        f"checks.{index}.{name}": dtype
        for index in range(2)
        for name, dtype in [("method", _TEXT), ("price", _NUMBER), ("error_estimate", _NUMBER)]
    },
    "consistent": "boolean",
}
_REMARKS = {"warnings": _TEXT, "error": _TEXT}


def price(
    runner: Runner, book: pd.DataFrame, progress: Progress, *, greeks: bool, check: bool
) -> pd.DataFrame:
    """Price a row a trade. No column or dtype depends on the rows, as Dask's `meta` requires."""
    dtypes = {
        **_FIGURES,
        **(_GREEKS if greeks or _position(book, "greeks") is not None else {}),
        **(_CHECKS if check else {}),
        "other": _TEXT,
        **_REMARKS,
    }
    rows = _run(runner, book, list(dtypes), progress)
    return _frame(book, rows, dtypes)


def calibrate(runner: Runner, book: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """Run a row a calibration. Each figure that any row gives gets a column."""
    rows = _run(runner, book, None, progress)
    inferred = {name: None for row in rows for name in row if name not in _REMARKS}
    return _frame(book, rows, {**inferred, **_REMARKS})


def _run(
    runner: Runner, book: pd.DataFrame, result_columns: list[str] | None, progress: Progress
) -> list[Result]:
    id_position = _position(book, "id")
    # The ids go straight to the result, so they may be of any type.
    columns: list[Iterable[object]] = [
        repeat(None, len(book)) if position == id_position else cells(column)
        for position, (_, column) in enumerate(book.items())
    ]
    rows = zip(*columns, strict=True) if columns else repeat((), len(book))
    with reporting(progress, len(book)) as report:
        return runner.table(_names(book), rows, result_columns, report)


def _frame(
    book: pd.DataFrame, rows: list[Result], dtypes: Mapping[str, str | None]
) -> pd.DataFrame:
    id_position = _position(book, "id")
    columns = (
        {} if id_position is None else {"id": book.iloc[:, id_position].reset_index(drop=True)}
    )
    filled = set[str]().union(*rows)
    for name, dtype in dtypes.items():
        values = [row.get(name) for row in rows] if name in filled else None
        columns[name] = pd.Series(values, index=pd.RangeIndex(len(rows)), dtype=dtype)
    return pd.DataFrame(columns).set_axis(book.index)


def _names(book: pd.DataFrame) -> list[str]:
    """Return the path of each column; the levels of a MultiIndex are its parts."""
    labels: Iterable[object] = book.columns
    return [
        ".".join(str(part) for part in label if part != "")
        if isinstance(label, tuple)
        else str(label)
        for label in labels
    ]


def _position(book: pd.DataFrame, field: str) -> int | None:
    names = [name.strip().lower() for name in _names(book)]
    return names.index(field) if field in names else None
