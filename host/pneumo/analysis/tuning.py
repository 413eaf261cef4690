"""Two settings of the process that make an analysis faster, and change no result.

Numpy's linear algebra (BLAS) is kept to one thread. The matrices here are small, so more threads
gain nothing. They spin while they wait, which doubles the processor time, and on a busy machine
they make the analysis several times slower.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

import numpy as np
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = Lock()
_limit = ExitStack()
_holders: list[None] = []


@contextmanager
def tuned() -> Iterator[None]:
    """The limit holds for the whole process, so the last caller to leave is the one to lift it."""
    # Once glibc has freed a block this large it reuses smaller ones, which the system would
    # otherwise take back and zero again. The block is never touched, so it takes no memory.
    np.empty(30 * 2**20, np.uint8)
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
