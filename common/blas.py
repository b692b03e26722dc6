"""Keeping NumPy's linear algebra on one core."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy  # noqa: F401  (the controller finds only the libraries that are loaded)
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = threading.RLock()  # the limit is the whole process's, so two threads must not interleave


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """With every core busy, BLAS's threads wait for each other, and take many times as long."""
    with _lock, _controller().limit(limits=1, user_api="blas"):
        yield
