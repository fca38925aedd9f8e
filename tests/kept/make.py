"""Keep a small installation of this release, for every later one to open: `python -m tests.kept.make`.

Run it once for each release. What an earlier release kept is never made again.
"""

import hashlib
import json
import tempfile
from importlib.metadata import version
from pathlib import Path

from oblik.installation.connection import connected
from oblik.operations import locks
from oblik.operations.backups import back_up
from oblik.operations.start_checks import prepare
from oblik.runtime import valkey
from oblik.runtime.config import Config
from tests.harness.live import kyiv
from tests.harness.month import Month, figures
from tests.harness.rig import Rig


def digests(files):
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in sorted(files.items())}


def main():
    target = Path(__file__).with_name(f"oblik-{version('oblik')}.zip")
    target.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        config = Config.model_construct(data=Path(folder), partitions=1, rehearse_from=kyiv("2026-03-01T05:00"))
        with locks.owning(config), valkey.running(config), connected(config) as installation:
            prepare(installation)
            rig = Month(2, seed=1).play(Rig(installation))
            rig.token("supplier", "P")
            rig.tick("2026-04-02T09:00")
            rig.close("2026-03")
            installation.bus.spill_all()
            back_up(config, target)
            target.with_suffix(".json").write_text(json.dumps(digests(figures(installation)), indent=2) + "\n")
    target.chmod(0o644)


if __name__ == "__main__":
    main()
