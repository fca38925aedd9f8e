"""Doing a large run's work in processes of its own, so that it uses the cores and gives its memory back.

Each takes pickled calls on its standard input, and ends with that: none outlives a settlement that was killed.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, Self, TypeVar

from oblik.runtime.store import Store, View
from oblik.tables.registry import DOSSIERS, TRACKED

T = TypeVar("T")

# In site-days and sites. A smaller month is closed in about the time that other processes take to start.
_LEAST_WORK_TO_DIVIDE = 200_000
# Each holds a partition's month in memory.
_MOST_PROCESSES = 8
# Readings and corrections go first.
_NICENESS = 10
_ONE_THREAD = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# Otherwise glibc gives each freed array back to the system, and a sixth of the time goes to getting it again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


def process_count(view: View) -> int:
    """How many processes are worth starting for a month of this installation."""
    if view.count(DOSSIERS) + 31 * view.count(TRACKED) < _LEAST_WORK_TO_DIVIDE:
        return 0
    return min(os.cpu_count() or 1, _MOST_PROCESSES)


class RunProcesses:
    """Calls functions of a store, in the order given. With no processes, each when its result is asked for."""

    def __init__(self, store: Store, count: int) -> None:
        self._store = store
        self._threads = ThreadPoolExecutor(count) if count else None
        self._of_thread = threading.local()
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._threads:
            self._threads.shutdown(wait=False, cancel_futures=True)
            for process in self._processes:
                process.kill()
            self._threads.shutdown()
        for process in self._processes:
            with suppress(BrokenPipeError), process:
                process.kill()

    def start(self, function: Callable[..., T], *arguments: object) -> Callable[[], T]:
        """Return what waits for `function(store, *arguments)`, and gives its result or raises its error."""
        if self._threads is None:
            return partial(function, self._store, *arguments)
        return self._threads.submit(self._call, function, arguments).result

    def _call(self, function: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
        if not hasattr(self._of_thread, "process"):
            self._of_thread.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | _KEEP_MEMORY,
            )
            self._processes.append(self._of_thread.process)
        process = self._of_thread.process
        try:
            pickle.dump((self._store.config, function, arguments), process.stdin)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            # As with any `OSError`, the run is tried again.
            raise ChildProcessError(f"a process of the run ended with status {process.wait()}") from None
        if error:
            raise error
        return result


def _serve() -> None:
    os.nice(_NICENESS)
    # The work makes millions of objects and no cycles.
    gc.disable()
    answers = sys.stdout.buffer
    sys.stdout = sys.stderr
    store = None
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            config, function, arguments = pickle.load(sys.stdin.buffer)
            store = store or Store(config)
            answers.write(_answer(partial(function, store, *arguments)))
            answers.flush()
            gc.collect()


def _answer(call: Callable[[], object]) -> bytes:
    try:
        return pickle.dumps((call(), None))
    except Exception as error:
        error.add_note(traceback.format_exc())
        return pickle.dumps((None, error))


if __name__ == "__main__":
    _serve()
