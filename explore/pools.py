"""Two places to run tasks, behind the standard ``Executor``: local processes, and Dask."""

import logging
import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from typing import NamedTuple

from ..model.errors import InputError, ToolError

_CONNECT_SECONDS = 10

_log = logging.getLogger(__name__)


class Pool(NamedTuple):
    executor: Executor
    size: int
    """Tasks that can run at once."""
    breakdowns: tuple[type[BaseException], ...]
    """What a task raises when the pool has failed, and not the task."""


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_pool(size: int) -> Iterator[Pool]:
    """Its processes end with this one, however that ends, and leave no files behind."""
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    level = logging.getLogger("kalsync").getEffectiveLevel()
    with (
        lifeline,
        held_end,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        ProcessPoolExecutor(size, context, _enlist, (lifeline, scratch, level)) as executor,
    ):
        try:
            yield Pool(executor, size, (BrokenProcessPool,))
        except BaseException:
            held_end.close()  # or else shutting down would wait for every task
            raise


def _enlist(lifeline: Connection, scratch: str, log_level: int) -> None:
    def end_with_parent() -> None:
        wait([lifeline])
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    # Ctrl-C is the parent's to act on. Unlike SIG_IGN, a handler lets it still stop the tools.
    signal.signal(signal.SIGINT, lambda number, frame: None)
    tempfile.tempdir = scratch
    logging.basicConfig(format="%(message)s")
    logging.getLogger("kalsync").setLevel(log_level)


@contextmanager
def dask_pool(address: str) -> Iterator[Pool]:
    """The scheduler gives the tasks of a worker that ends to the others."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ToolError("--scheduler needs Dask: pip install 'kalsync[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    with client:
        if not (size := sum(client.nthreads().values())):
            _log.warning("The scheduler at %s has no workers yet. Waiting for one.", address)
        breakdowns = KilledWorker, CancelledError, ConnectionError
        yield Pool(client.get_executor(pure=False), max(size, 1), breakdowns)
