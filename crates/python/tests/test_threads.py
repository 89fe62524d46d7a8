"""The GIL, Ctrl-C, fork and progress."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import prezzo
from trades import CALL_PRICE, mixed_book, simulated, vanilla

# Each takes minutes, so a test that ends has cut it short.
LONG_TRADE = simulated(10**9)
LONG_BOOK = [vanilla(right="put", exercise="american") | {"method": "finite-element"}] * 10**6

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")


def goes_idle() -> bool:
    """Say whether this process soon stops using the processor."""
    for _ in range(50):
        before = time.process_time()
        time.sleep(0.2)
        if time.process_time() - before < 0.002:
            return True
    return False


@posix_only
@pytest.mark.parametrize("requests", [LONG_TRADE, LONG_BOOK], ids=["trade", "book"])
def test_ctrl_c_ends_the_call_and_the_work(requests: prezzo.Request) -> None:
    # The timer's thread runs only if the GIL is released.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT])
    start = time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            prezzo.price(requests, threads=1)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert time.monotonic() - start < 5
    assert prezzo.price(vanilla(), threads=1)["price"] == pytest.approx(CALL_PRICE)
    assert goes_idle()


def test_one_thread_means_one_even_inside_a_simulation() -> None:
    wall, processor = time.perf_counter(), time.process_time()
    prezzo.price(simulated(2_000_000), threads=1)
    assert time.process_time() - processor < 1.1 * (time.perf_counter() - wall)


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_gets_threads_of_its_own() -> None:
    book = mixed_book(8)
    expected = prezzo.price(book)
    with multiprocessing.get_context("fork").Pool(1) as children:
        in_child: object = children.apply_async(prezzo.price, [book]).get(timeout=60)
    assert in_child == expected
    assert prezzo.price(book) == expected


def test_threads_may_price_at_once() -> None:
    book = mixed_book(8)
    with ThreadPoolExecutor(4) as threads:
        results = [threads.submit(prezzo.price, book) for _ in range(4)]
    assert [result.result() for result in results] == [prezzo.price(book)] * 4


def test_progress_counts_up_to_the_total(capsys: pytest.CaptureFixture[str]) -> None:
    book, calls = [vanilla()] * 10_000, []
    prezzo.price(book, progress=lambda done, total: calls.append((done, total)))
    assert calls == sorted(calls)
    assert calls[0][0] < 10_000
    assert calls[-1] == (10_000, 10_000)
    assert capsys.readouterr().err == ""
    prezzo.price(book, progress=True)
    assert "10,000 of 10,000 requests" in capsys.readouterr().err


def test_an_error_in_progress_ends_the_call() -> None:
    with pytest.raises(ZeroDivisionError):
        prezzo.price([LONG_TRADE], progress=lambda done, _: 1 / done)
    assert goes_idle()
