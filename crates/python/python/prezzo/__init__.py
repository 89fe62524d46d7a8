"""Prices derivatives and credit to a tolerance, with error estimates that hold.

`price` and `calibrate` run requests on this machine; `prezzo.dask.price` runs them on a cluster.
"""

from prezzo._api import calibrate, price
from prezzo._native import VERSION as _VERSION
from prezzo._native import RequestError
from prezzo._types import Progress, Request, Result

__all__ = ["Progress", "Request", "RequestError", "Result", "calibrate", "price"]
__version__ = _VERSION
