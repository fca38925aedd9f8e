"""A data disk that can be filled."""

import errno
import os
import resource
import subprocess
from contextlib import contextmanager, suppress

_IN_NAMESPACE = "OBLIK_CHAOS_NAMESPACE"
_UNSHARE = ["unshare", "--map-root-user", "--mount"]


def enter_namespace(command):
    """Go on in a mount namespace, where a tmpfs is seen by this process tree alone, if the kernel allows one."""
    if _IN_NAMESPACE not in os.environ:
        with suppress(OSError, subprocess.CalledProcessError):
            subprocess.run([*_UNSHARE, "mount", "-t", "tmpfs", "none", "/mnt"], check=True, capture_output=True)
            os.execvpe("unshare", [*_UNSHARE, *command], os.environ | {_IN_NAMESPACE: "1"})


class Disk:
    def __init__(self, folder):
        self.folder = folder
        self._mounted = _IN_NAMESPACE in os.environ
        self.kind = "a tmpfs of 1 GiB" if self._mounted else "a file-size limit on the stack's processes"

    def __enter__(self):
        self.folder.mkdir()
        if self._mounted:
            subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1g", "none", self.folder], check=True)
        return self

    def __exit__(self, *_):
        if self._mounted:
            subprocess.run(["umount", "--lazy", self.folder], check=True)

    @contextmanager
    def full(self, trial):
        if not self._mounted:
            with _limited(trial):
                yield
            return
        filler = self.folder / "filler"
        try:
            with filler.open("wb", buffering=0) as file:
                _fill(file)
            yield
        finally:
            filler.unlink()


def _fill(file):
    try:
        while True:
            file.write(bytes(2**20))
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise


@contextmanager
def _limited(trial):
    """The supervisor is paused meanwhile, or it would restart Valkey without the limit."""
    limited = [*trial.children().values(), *([trial.redis.process.pid] if trial.redis else [])]
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    for pid in limited:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, before[1]))
    with trial.supervisor_paused():
        yield
    for pid in set(limited) & set(trial.children().values()):
        with suppress(ProcessLookupError):
            resource.prlimit(pid, resource.RLIMIT_FSIZE, before)
