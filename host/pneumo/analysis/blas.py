"""Keeping numpy's linear algebra (BLAS) to one thread while a signal is analysed.

The matrices here are small, so more threads gain nothing. They spin while they wait, which doubles
the processor time, and on a busy machine they make the analysis several times slower.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = Lock()
_limit = ExitStack()
_holders: list[None] = []


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit holds for the whole process, so the last caller to leave is the one to lift it."""
    with _lock:
        if not _holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                _limit.close()
