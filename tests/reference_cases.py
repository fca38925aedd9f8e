"""Compare with a folder of reference cases and its `check` script: `python -m tests.reference_cases FOLDER`.

Each case is settled. The last is also run through Kafka, and settled again in every form that people save files in.
"""

import csv
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.harness.broker import any_kafka
from tests.harness.live import OBLIK, Live
from tests.intake.parsing.resave import FORMS


def as_of(case):
    return (case / "as-of").read_text().strip()


def matches(case, out, label):
    result = subprocess.run([sys.executable, case.parent / "check", case, out], capture_output=True, text=True)
    print(f"{label}: {result.stdout.strip()}{result.stderr}", flush=True)
    return result.returncode == 0


def settled(case, scratch, form=None):
    folder = case
    out = scratch / f"out-{case.name}-{form}"
    if form:
        folder = scratch / form
        subprocess.run([sys.executable, "-m", "tests.intake.parsing.resave", case, folder, form], check=True)
    started = time.monotonic()
    result = subprocess.run(
        [*OBLIK, "settle", folder, "--as-of", as_of(case), "--out", out], capture_output=True, text=True
    )
    label = f"{form or 'clean'}, {time.monotonic() - started:.1f} s"
    if result.returncode:
        print(f"{label}: exit status {result.returncode}\n{result.stderr}")
    return matches(case, out, label) and result.returncode == 0


def closed_months(case):
    with (case / "expected" / "final.csv").open(encoding="utf-8-sig") as file:
        return sorted({row["day"][:7] for row in csv.DictReader(file)})


def through_kafka(case, scratch):
    with any_kafka(scratch / "kafka") as kafka, Live(scratch / "live", rehearse_from=as_of(case), kafka=kafka) as live:
        copy = shutil.copytree(case, scratch / "case", copy_function=shutil.copyfile)
        for folder in (copy, copy / "expected"):
            folder.chmod(0o700)
        # Reports for the case's whole past would only make this slow, and its alerts hold an automatic close.
        added = 'duties_from = 2099-01-01\nclose = "manual"\n'
        (copy / "settings.toml").write_text(added + (case / "settings.toml").read_text())
        closes = [("month", "close", month) for month in closed_months(case)]
        for command in (("import", copy), *closes, ("export", "--out", scratch / "exported")):
            if (result := live.oblik(*command)).returncode:
                print(result.stderr)
                return False
    return matches(case, scratch / "exported", "on Kafka")


def main(folder):
    cases = sorted(path.parent for path in folder.resolve().glob("*/as-of"))
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(2) as pool:
        scratch = Path(name)
        results = list(pool.map(lambda case: settled(case, scratch), cases))
        results.append(through_kafka(cases[-1], scratch))
        results += pool.map(lambda form: settled(cases[-1], scratch, form), FORMS)
    print(f"{sum(results)} passed, {results.count(False)} failed")
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
