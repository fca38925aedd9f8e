"""Feed a month through real processes while faults strike, and check that nothing is lost. Needs Linux."""

import argparse
import os
import shutil
import signal
import statistics
import sys
import tempfile
import threading
import time
from collections import defaultdict
from concurrent.futures import Future
from contextlib import ExitStack
from pathlib import Path

from tests.chaos import faults
from tests.chaos.disk import Disk, enter_namespace
from tests.chaos.trial import Trial
from tests.chaos.verdict import broken_promises, undisturbed
from tests.harness.broker import KafkaCluster, any_kafka
from tests.harness.month import DAYS, Month
from tests.harness.subscriber import public_records

_COMMON = [faults.kill_redis, faults.inject_poison, faults.fill_disk, faults.wake_stale_worker]
_SECONDS_OF_LOAD = 1.5


def plan(trial, options):
    if options.only:
        return [getattr(faults, name) for name in options.only]
    if options.short:
        chosen = [faults.kill_services] * 2 + _COMMON
    else:
        chosen = [faults.nothing, *[faults.kill_services] * 6, *_COMMON, faults.add_and_remove_workers]
        chosen += [faults.kill_one_broker, faults.restart_kafka] if trial.cluster else []
    return trial.random.sample(chosen, len(chosen))


class Score:
    def __init__(self, trial):
        self._trial = trial
        self.counts = defaultdict(int)
        self.seconds = defaultdict(list)

    def strike(self, fault, recover=lambda: None):
        """Times from the fault's end until a new request is acknowledged and all is published."""
        name = fault.__name__.replace("_", " ")
        self.counts[name] += fault(self._trial)
        ended = time.monotonic()
        recover()
        self._trial.request("POST", "/v1/readings", self._trial.month.posted[DAYS[0]][:1])
        self._trial.settle()
        self.seconds[name].append(time.monotonic() - ended)
        print(f"  {name}: recovered in {self.seconds[name][-1]:.1f} s", file=sys.stderr)

    def show(self):
        print(f"{'Fault':28}{'Count':>6}{'Median s':>10}{'Longest s':>11}")
        for name, seconds in sorted(self.seconds.items()):
            print(f"{name:28}{self.counts[name]:6}{statistics.median(seconds):10.1f}{max(seconds):11.1f}")


def in_background(work):
    """Returns what waits for it, and raises what it raised. It does not hold up a trial that has failed."""
    future = Future()

    def run():
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future.result


def torment(trial, options):
    score = Score(trial)
    chosen = plan(trial, options)
    # The first day goes in peace: faults send it again.
    trial.send_day(DAYS[0])
    middle = DAYS[1:-1]
    for number, fault in enumerate(chosen):
        days = middle[number * len(middle) // len(chosen) : (number + 1) * len(middle) // len(chosen)]
        pause = _SECONDS_OF_LOAD / 9 / len(days)
        score.strike(fault, in_background(lambda days=days, pause=pause: [trial.send_day(d, pause) for d in days]))
    trial.send_day(DAYS[-1], cutoff=False)
    score.strike(faults.stay_down_over_month_end, trial.start)
    score.strike(faults.kill_during_close)
    return score


def after_rebuild(trial, score, expected):
    """It comes last, since a rebuild would fix what the other faults had broken."""

    def rebuild():
        done = trial.live.oblik("rebuild")
        assert done.returncode == 0, done.stderr

    before = public_records(trial.installation)
    score.strike(faults.wipe_redis_and_rebuild, rebuild)
    again = [
        r
        for topic, records in public_records(trial.installation).items()
        for r in records[len(before.get(topic, [])) :]
    ]
    broken = [case for cases in broken_promises(trial, expected).values() for case in cases]
    return {"events that the rebuild had to send": again, "cases of all the above after the rebuild": broken}


def run_trial(bus, folder, month, expected, options):
    folder.mkdir()
    began = time.monotonic()
    with ExitStack() as stack:
        disk = stack.enter_context(Disk(folder / "disk"))
        cluster = None
        address = None
        if bus == "kafka" and options.short:
            address = stack.enter_context(any_kafka(folder / "kafka"))
        elif bus == "kafka":
            address = (cluster := stack.enter_context(KafkaCluster(folder / "kafka", brokers=3))).address
        trial = Trial(folder, disk, month, options.seed, cluster, address, partitions=2 if options.short else 4)
        score = torment(stack.enter_context(trial), options)
        broken = broken_promises(trial, expected)
        if not options.short:
            broken |= after_rebuild(trial, score, expected)
    print(f"\n{bus}, seed {options.seed}, in {time.monotonic() - began:.0f} s; the full disk was {disk.kind}")
    score.show()
    print(f"Faults: {sum(score.counts.values())}. Readings acknowledged: {len(trial.acknowledged):,}.")
    print(f"Slowest 503 while nothing could be stored: {trial.slowest_refusal:.1f} s")
    for promise, cases in broken.items():
        print(f"{promise}: {len(cases)}", *(f"\n    {str(case)[:400]}" for case in cases[:3]), flush=True)
    return not any(broken.values())


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--bus", choices=["embedded", "kafka"], help="default: both")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sites", type=int, help="default: 300, or 12 with --short")
    parser.add_argument("--short", action="store_true", help="fewer kills, and one broker that is left alone")
    parser.add_argument("--only", nargs="+", metavar="FAULT", help="functions of faults.py, before the month's end")
    options = parser.parse_args()
    enter_namespace([sys.executable, "-m", "tests.chaos", *sys.argv[1:]])
    # No trial may reach an installation that the shell points at.
    for name in [
        name for name in os.environ if name.startswith("OBLIK_") and name.split("_")[1] not in ("TEST", "CHAOS")
    ]:
        del os.environ[name]
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    folder = Path(tempfile.mkdtemp(prefix="oblik-chaos-"))
    print(f"Logs are in {folder}, which is removed if all holds.", file=sys.stderr)
    month = Month(options.sites or (12 if options.short else 300), options.seed)
    expected = undisturbed(folder / "undisturbed", month)
    buses = [options.bus] if options.bus else ["embedded", "kafka"]
    held = [run_trial(bus, folder / bus, month, expected, options) for bus in buses]
    if not all(held):
        sys.exit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
