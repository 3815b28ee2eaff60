"""Compiling kernels, and running them on several threads with the same result as on one."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import DTypeLike, NDArray

from nearish.common.cores import core_count
from nearish.common.types import Progress, quiet
from nearish.game.compiled.kernel_cache import KernelCache
from nearish.game.compiled.lanes import LANES

Array = NDArray[Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")

_MOST_BLOCKS = 16
_BLOCK_WORK = 400_000  # Values that make a block worth handing to another thread.
_CACHE_LINE = 64  # Bytes.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

_announced = threading.Event()


def kernel(function: _Function, *, fused: bool = True) -> _Function:
    """Compile on first call, free of the GIL. Unless `fused`, it rounds exactly as NumPy does.

    A kernel cannot allocate: its caller hands it every array, scratch space included. Numba then
    counts no references, which makes kernels quicker to compile, to load and to run.
    """
    compiled = numba.njit(fastmath={"contract"} if fused else False, **_OPTIONS)(function)
    # Numba caches beside the source or, if that is read-only, in the user's cache directory.
    # If neither is writable it raises, and each process compiles for itself.
    with suppress(RuntimeError):
        compiled._cache = KernelCache(function)
    return cast(_Function, compiled)


def subkernel(function: _Function) -> _Function:
    """A part of a kernel, which only kernels can call. It is kept on disk inside its callers."""
    compiler = numba.njit(fastmath={"contract"}, no_cpython_wrapper=True, **_OPTIONS)
    return cast(_Function, compiler(function))


@contextmanager
def announcing_compiles(progress: Progress) -> Iterator[None]:
    """Tell `progress` if a kernel has to be compiled inside the block, once in a process."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _event: object) -> None:
            if progress is not quiet and not _announced.is_set():
                _announced.set()
                progress("Compiling the solver for this machine (first run only)")

        def on_end(self, _event: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def padded(values: Array, fill: float = 0.0, dtype: DTypeLike = np.float64) -> Array:
    """A copy whose last axis is whole vectors, with room to load one from any original index."""
    size = values.shape[-1]
    result = np.empty((*values.shape[:-1], padded_size(size)), dtype)
    result[..., :size] = values
    result[..., size:] = fill
    return result


def padded_size(size: int) -> int:
    """The length that `padded` gives to an axis of `size`."""
    return (size + 2 * LANES - 1) // LANES * LANES


def scratch_space(rows: int, columns: int, dtype: DTypeLike = np.float64) -> Array:
    """An unfilled array that starts on a cache line, so that no vector in it straddles two."""
    size = rows * columns * np.dtype(dtype).itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size].view(dtype).reshape(rows, columns)


def blocks(size: int, work: float) -> list[tuple[int, int]]:
    """Ranges that split `size` items at whole vectors. They do not depend on the thread count."""
    count = 1
    while count < _MOST_BLOCKS and work >= 2 * count * _BLOCK_WORK:
        count *= 2
    step = -(-size // (count * LANES)) * LANES or LANES
    return [(first, min(first + step, size)) for first in range(0, max(size, 1), step)]


def thread_count() -> int:
    """`core_count`, up to as many as a task can use."""
    return min(core_count(), _MOST_BLOCKS)


def each(task: Callable[..., _Result], arguments: list[Any]) -> list[_Result]:
    """`task(*a)` for each a, in order. The caller works too, so a busy pool cannot hold it up."""
    if len(arguments) == 1:
        return [task(*arguments[0])]
    results: list[Any] = [None] * len(arguments)
    waiting = list(enumerate(arguments))[::-1]

    def work() -> None:
        while True:
            try:
                index, values = waiting.pop()
            except IndexError:
                return
            results[index] = task(*values)

    helpers = [_pool().submit(work) for _ in range(min(thread_count(), len(arguments)) - 1)]
    try:
        work()
    finally:
        waiting.clear()  # After Ctrl-C, helpers stop at the end of their block.
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_BLOCKS - 1, thread_name_prefix="nearish")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # Threads do not survive a fork.
