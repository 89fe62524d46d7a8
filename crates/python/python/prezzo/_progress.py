"""Telling the user how far a book has got."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prezzo._types import Progress

_SECONDS_BETWEEN_UPDATES = 0.2


@contextmanager
def reporting(progress: Progress, total: int) -> Iterator[Callable[[int], object] | None]:
    """Yield the function to call with the number of requests done, if progress is wanted."""
    if callable(progress):
        yield lambda done: progress(done, total)
    elif not progress or total == 0:
        yield None
    else:
        start = shown = time.monotonic()

        def show(done: int) -> None:
            nonlocal shown
            now = time.monotonic()
            if done == total or now - shown >= _SECONDS_BETWEEN_UPDATES:
                shown = now
                line = f"\r{done:,} of {total:,} requests, {now - start:.0f} s"
                print(line, end="", file=sys.stderr, flush=True)

        try:
            yield show
        finally:
            print(file=sys.stderr)
