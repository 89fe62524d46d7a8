"""Requests that the tests share."""

from typing import Any

Trade = dict[str, Any]

# Black-Scholes formula, for the call that `vanilla` gives by default.
CALL_PRICE = 10.450583572185565


def vanilla(**terms: object) -> Trade:
    return {
        "instrument": {"type": "vanilla", "right": "call", "strike": 100, "expiry": 1, **terms},
        "market": {"spot": 100, "rate": 0.05},
        "model": {"type": "black-scholes", "volatility": 0.2},
    }


def simulated(paths: int, **terms: object) -> Trade:
    """Return a barrier option by Monte Carlo, whose cost is 50 steps for each of `paths`."""
    barrier = vanilla(type="barrier", knock="out", lower=80, monitoring=50, **terms)
    return {**barrier, "method": {"type": "monte-carlo", "paths": paths}}


def mixed_book(size: int, paths: int = 20_000) -> list[Trade]:
    """Return closed forms, grids, simulations and refusals in turn, no two alike."""
    book = []
    for index in range(size):
        strike = 90 + 20 * index / size
        kinds = [
            vanilla(strike=strike),
            {**vanilla(strike=strike, right="put", exercise="american"), "tolerance": 1e-3},
            simulated(paths, strike=strike),
            vanilla(strike=strike, expiry=-1),
        ]
        book.append({"id": f"trade-{index}", **kinds[index % len(kinds)]})
    return book
