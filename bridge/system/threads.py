"""Runs blocking work in threads, beside the event loop."""

import asyncio
import contextlib
import ctypes
import errno
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8
TRIES = 20
RETRY_S = 0.1


class NoThread(OSError):
    """The machine lacks the resources to start another thread now."""


def start_thread(work: Callable[[], None], name: str | None = None) -> None:
    """Start a thread that cannot keep the process from exiting. Raises NoThread."""
    try:
        threading.Thread(target=work, name=name, daemon=True).start()
    except (RuntimeError, MemoryError):
        raise NoThread(errno.EAGAIN, "no thread can be started") from None


async def retry_for_thread(start: Callable[[], T]) -> T:
    """Call something that starts a thread, and try again for two seconds while it raises NoThread."""
    for _ in range(TRIES):
        with contextlib.suppress(NoThread):
            return start()
        await asyncio.sleep(RETRY_S)
    return start()


class ThreadPerJob(ThreadPoolExecutor):
    """An executor that starts a thread for each job. asyncio accepts only a `ThreadPoolExecutor`.

    Unlike a pool it keeps no idle threads, and jobs that hang can neither hold up the others nor keep the
    process from exiting.
    """

    def submit(self, work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        """Start the job at once, and return the future of its result. Raises NoThread."""
        future: Future[T] = Future()

        def run() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work(*args, **kwargs))
                except Exception as error:
                    future.set_exception(error)

        start_thread(run)
        return future


EXECUTOR = ThreadPerJob()


async def in_thread(work: Callable[[], T]) -> T:
    """Run a blocking function in a new thread, and return its result. Raises what it does, or NoThread."""
    return await asyncio.wrap_future(await retry_for_thread(lambda: EXECUTOR.submit(work)))


def tune_heap() -> None:
    """Make glibc's malloc use one heap for all threads, and hold on to freed buffers.

    By default each thread gets its own heap, and each reload would grow another. Threads gain nothing from
    that here, as they allocate under the GIL. glibc would also hand a frame's buffers back to the kernel,
    only to fault them in again for the next frame.
    """
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 4 << 20)
        mallopt(_M_TRIM_THRESHOLD, 8 << 20)
