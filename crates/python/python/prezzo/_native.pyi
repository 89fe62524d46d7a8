from collections.abc import Callable, Iterable
from typing import Final, final

from prezzo._types import Request, Result

__all__ = ["VERSION", "RequestError", "Runner"]

VERSION: Final[str]

class RequestError(ValueError):
    field: str | None

@final
class Runner:
    @staticmethod
    def pricing(
        defaults: Request | None,
        threads: int | None,
        tolerance: float | None,
        greeks: bool,
        check: bool,
    ) -> Runner: ...
    @staticmethod
    def calibration(defaults: Request | None, threads: int | None) -> Runner: ...
    def one(self, request: Request) -> Result: ...
    def book(
        self, requests: Iterable[Request], progress: Callable[[int], object] | None
    ) -> list[Result]: ...
    def table(
        self,
        names: list[str],
        rows: Iterable[tuple[object, ...]],
        result_columns: list[str] | None,
        progress: Callable[[int], object] | None,
    ) -> list[Result]: ...
