"""Dicts and lists: what is accepted, what is refused, and the shape of the answer."""

import pickle
import subprocess
import sys
import tomllib
import uuid
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from importlib.metadata import version
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest

import prezzo
from trades import CALL_PRICE, mixed_book, vanilla


def test_a_book_keeps_its_order_across_batches() -> None:
    book = [{"id": index, **vanilla(strike=50 + index / 100)} for index in range(10_000)]
    results = prezzo.price(iter(book))
    assert [result["id"] for result in results] == list(range(10_000))
    assert results[5000]["price"] == pytest.approx(CALL_PRICE, abs=1e-12)
    assert prezzo.price([]) == []


def test_results_do_not_depend_on_threads_or_company() -> None:
    book = mixed_book(12)
    results = prezzo.price(book, threads=3)
    assert results == prezzo.price(book, threads=1)
    assert results[2] == prezzo.price(book[2])
    assert results[2]["method"] == "monte-carlo"


@pytest.mark.parametrize(
    "strike",
    [
        np.int8(100),
        np.uint64(100),
        np.float32(100),
        np.float64(100),
        np.longdouble(100),
        np.array(100.0),
        np.str_("100"),
        Decimal(100),
        Fraction(100),
    ],
    ids=repr,
)
def test_numbers_of_any_type(strike: object) -> None:
    assert prezzo.price(vanilla(strike=strike)) == prezzo.price(vanilla())


def dated(**terms: object) -> prezzo.Request:
    trade = vanilla(**{"expiry": "2026-01-02", **terms})
    trade["market"]["valuation_date"] = date(2025, 1, 2)
    return trade


@pytest.mark.parametrize(
    "expiry",
    [
        date(2026, 1, 2),
        datetime(2026, 1, 2, 23, 30, tzinfo=UTC),
        np.datetime64("2026-01-02"),
        np.datetime64("2026-01-02T17", "ns"),
        pd.Timestamp("2026-01-02 00:30", tz="Asia/Tokyo"),
    ],
    ids=repr,
)
def test_dates_of_any_type(expiry: object) -> None:
    assert prezzo.price(dated(expiry=expiry))["price"] == pytest.approx(CALL_PRICE, abs=1e-12)


DAYS = pd.date_range("2025-03-02", periods=3, freq="90D", unit="ns")


@pytest.mark.parametrize(
    "exercise",
    [tuple(DAYS), DAYS, DAYS.array, DAYS.to_numpy(), DAYS.date, DAYS.to_series()],
    ids=lambda exercise: type(exercise).__name__,
)
def test_lists_of_any_type(exercise: object) -> None:
    expected = prezzo.price(dated(right="put", exercise=["2025-03-02", "2025-05-31", "2025-08-29"]))
    assert prezzo.price(dated(right="put", exercise=exercise)) == expected


def test_a_matrix_a_flag_and_a_mapping() -> None:
    basket = vanilla(type="basket")
    basket["market"]["spot"] = [45, 55]
    model = {"type": "multi-asset", "assets": [basket["model"]] * 2}
    plain = {**basket, "model": {**model, "correlation": 0.3}, "greeks": True}
    matrix = np.array([[1, 0.3], [0.3, 1]])
    exotic = {**basket, "model": {**model, "correlation": matrix}, "greeks": np.True_}
    assert prezzo.price(MappingProxyType(exotic)) == prezzo.price(plain)


def test_a_frame_is_a_list_of_tables() -> None:
    quotes = [{"tenor": "3Y", "upfront": 0.05, "coupon": 0.01}, {"tenor": "5Y", "spread": 0.028}]
    market = {"valuation_date": "2022-12-20", "rate": 0.03}
    curve = {"type": "hazard-curve", "market": market, "recovery": 0.4}
    expected = prezzo.calibrate({**curve, "quotes": quotes})
    assert prezzo.calibrate({**curve, "quotes": pd.DataFrame(quotes)}) == expected


@pytest.mark.parametrize(
    "expiry",
    [
        float("nan"),
        np.float32("inf"),
        pytest.param(10**400, id="huge"),
        Decimal("sNaN"),
        pd.NA,
        pd.NaT,
        np.datetime64("NaT", "ns"),
        np.timedelta64(1, "ns"),
        timedelta(days=365),
        1j,
        b"1",
        {1},
        "\ud800",
        True,
    ],
    ids=ascii,
)
def test_a_bad_value_is_refused_by_name(expiry: object) -> None:
    with pytest.raises(prezzo.RequestError, match=r"^instrument\.expiry ") as refusal:
        prezzo.price(dated(expiry=expiry))
    assert refusal.value.field == "instrument.expiry"
    bad, good = prezzo.price([{**dated(expiry=expiry), "id": "bad"}, vanilla()])
    assert bad == {"id": "bad", "error": str(refusal.value)}
    assert good["price"] == pytest.approx(CALL_PRICE)


def test_nan_in_an_optional_field_is_not_absence() -> None:
    trade = vanilla()
    trade["market"]["dividend_yield"] = float("nan")
    with pytest.raises(prezzo.RequestError, match=r"^market\.dividend_yield must be a finite"):
        prezzo.price(trade)


def test_endless_containers_are_refused() -> None:
    loop: list[object] = []
    loop.append(loop)
    with pytest.raises(prezzo.RequestError, match=r"^instrument\.exercise\[0\].* nested"):
        prezzo.price(vanilla(exercise=loop))
    for vast in [[[[0.5] * 1000] * 1000] * 1000, range(10**12)]:
        with pytest.raises(prezzo.RequestError, match=r"^instrument\.exercise.* values"):
            prezzo.price(vanilla(exercise=vast))


def test_the_error_is_a_value_error_that_pickles() -> None:
    with pytest.raises(ValueError, match="did you mean `strike`") as refusal:
        prezzo.price(vanilla(strik=100))
    assert pickle.loads(pickle.dumps(refusal.value)).field == "instrument.strik"


def test_any_id_comes_back_as_it_was() -> None:
    key = uuid.UUID(int=7)
    assert prezzo.price({"id": key, **vanilla()})["id"] is key


def test_settings_reach_the_pricer() -> None:
    put = vanilla(right="put", exercise="american")
    result = prezzo.price({**put, "tolerance": 1.0}, tolerance=1e-4, greeks=True, check=True)
    assert result["error_estimate"] <= 1e-4
    assert -1 < result["greeks"]["delta"] < 0
    assert result["consistent"] is True
    assert result["checks"]


def test_a_toml_book_unpacks_into_requests_and_defaults() -> None:
    book = """
        [defaults]
        instrument = { type = "vanilla", right = "call", strike = 1 }
        market = { valuation_date = 2025-01-02, spot = 100, rate = "5%" }
        model = { type = "black-scholes", volatility = 0.2 }
        [[requests]]
        instrument = { strike = 100, expiry = 2026-01-02 }
    """
    [result] = prezzo.price(**tomllib.loads(book))
    assert result["price"] == pytest.approx(CALL_PRICE)


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        ("requests", "book.toml"),
        ("requests", None),
        ("defaults", [1]),
        ("threads", 0),
        ("threads", -1),
        ("threads", 10**6),
    ],
)
def test_a_bad_argument_is_named(keyword: str, value: object) -> None:
    with pytest.raises((TypeError, ValueError), match=f"^{keyword} must"):
        prezzo.price(**{"requests": [], keyword: value})  # type: ignore[call-overload]


def test_the_package_needs_no_other() -> None:
    script = f"""
import datetime, sys
sys.modules.update(numpy=None, pandas=None, dask=None)
import prezzo
trade = {dated()!r}
print(prezzo.__version__, prezzo.price([trade])[0]["price"], flush=True)
import prezzo.dask
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    shown_version, price = done.stdout.split()
    assert shown_version == version("prezzo")
    assert float(price) == pytest.approx(CALL_PRICE)
    assert "install prezzo[dask]" in done.stderr
