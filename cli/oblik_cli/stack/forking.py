"""Starting a child as a copy of this process, so that what is imported is loaded once and shares its memory."""

import gc
import os
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from typing import NoReturn

from setproctitle import setproctitle


def can_fork(wait: float = 0) -> bool:
    """Whether this process has one thread, libraries' included. Another might hold a lock that no copy would free."""
    deadline = time.monotonic() + wait
    try:
        while len(os.listdir("/proc/self/task")) > 1:
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.005)
    except OSError:
        return False
    return True


class Fork:
    """A forked child, handled like a `Popen` with a pipe for its standard input and a session of its own."""

    def __init__(self, work: Callable[[], object], title: str, environment: Mapping[str, str]) -> None:
        self._title = title
        self._status: int | None = None
        sys.stdout.flush()
        sys.stderr.flush()
        reading, writing = os.pipe()
        # A signal must not run the parent's handler in the child.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        # A search for garbage writes to every object that it looks at, and so copies its page.
        gc.freeze()
        try:
            self.pid = os.fork()
            if not self.pid:
                _run_child(work, title, environment, reading, mask)
        finally:
            os.close(reading)
            self.stdin = os.fdopen(writing, "wb")
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def poll(self) -> int | None:
        if self._status is None and (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            self._status = os.waitstatus_to_exitcode(ended[1])
        return self._status

    def wait(self, timeout: float | None = None) -> int:
        began = time.monotonic()
        while (status := self.poll()) is None:
            if timeout is not None and time.monotonic() - began > timeout:
                raise subprocess.TimeoutExpired(self._title, timeout)
            time.sleep(0.005)
        return status

    def terminate(self) -> None:
        self._send(signal.SIGTERM)

    def kill(self) -> None:
        self._send(signal.SIGKILL)

    def _send(self, number: int) -> None:
        if self.poll() is None:
            os.kill(self.pid, number)


def _run_child(
    work: Callable[[], object], title: str, environment: Mapping[str, str], stdin: int, mask: set[int | signal.Signals]
) -> NoReturn:
    """It never returns, since the callers above it would stop the parent's other children."""
    status = 1
    try:
        os.setsid()
        os.dup2(stdin, 0)
        _drop_inherited_files()
        # First, since it finds the command line by the environment that the process began with.
        setproctitle(title)
        os.environ.clear()
        os.environ.update(environment)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        work()
        status = 0
    except SystemExit as end:
        status = end.code if isinstance(end.code, int) else int(end.code is not None)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def _drop_inherited_files() -> None:
    """Let go of the parent's locks, sockets and pipes. Their numbers stay taken, as its objects may yet close them."""
    null = os.open(os.devnull, os.O_RDWR)
    for number in map(int, os.listdir("/proc/self/fd")):
        if number > 2 and number != null:
            os.dup2(null, number, inheritable=False)
    os.close(null)
