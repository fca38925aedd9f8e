"""Feed a month through real processes while faults strike, and check that nothing is lost. Needs Linux."""

import argparse
import itertools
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

from tests.chaos import faults, surroundings
from tests.chaos.disk import Disk, enter_namespace
from tests.chaos.trial import Trial
from tests.chaos.verdict import broken_promises, undisturbed
from tests.harness.broker import KafkaCluster, any_kafka
from tests.harness.month import DAYS, Month
from tests.harness.subscriber import public_records

_COMMON = [faults.kill_redis, faults.inject_poison, faults.fill_disk, faults.wake_stale_worker]
_FULL = [faults.add_and_remove_workers, faults.flood_with_bad_rows, surroundings.partition_from_redis]
_FULL += [surroundings.jump_clock, surroundings.start_beside_silent_server]
_ON_KAFKA = [faults.kill_one_broker, faults.restart_kafka, surroundings.partition_from_kafka]
_ON_KAFKA += [surroundings.partition_from_each_broker]
# These come first. A recovery would fix what earlier faults had broken, and changed topics should meet the later ones.
_FIRST_ON_KAFKA = [surroundings.fail_over_redis, surroundings.fail_over_redis_and_workers]
_FIRST_ON_KAFKA += [surroundings.add_partitions_of_readings, surroundings.change_codecs]
_SECONDS_OF_LOAD = 1.5
_LONG_FAULTS = 1000


def plan(trial, options):
    if options.only:
        return [fault_named(name) for name in options.only]
    if options.short:
        return trial.random.sample(chosen := [faults.kill_services] * 2 + _COMMON, len(chosen))
    chosen = [faults.kill_every_service] * 15 if options.long else [faults.nothing, *[faults.kill_services] * 6]
    chosen += [*_COMMON, *_FULL, *(_ON_KAFKA if trial.cluster else [faults.restore_backup])]
    return (_FIRST_ON_KAFKA if trial.cluster else []) + trial.random.sample(chosen, len(chosen))


def fault_named(name):
    return getattr(faults, name, None) or getattr(surroundings, name)


class Score:
    def __init__(self, trial, earlier_faults):
        self._trial = trial
        self._earlier_faults = earlier_faults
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
        total = self._earlier_faults + sum(self.counts.values())
        print(f"{total:6} faults. {name}: recovered in {self.seconds[name][-1]:.1f} s", file=sys.stderr)

    def show(self):
        print(f"{'Fault':30}{'Count':>6}{'Median s':>10}{'Longest s':>11}")
        for name, seconds in sorted(self.seconds.items()):
            print(f"{name:30}{self.counts[name]:6}{statistics.median(seconds):10.1f}{max(seconds):11.1f}")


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


def torment(trial, score, options):
    chosen = plan(trial, options)
    # The first day goes in peace: faults send it again.
    trial.send_day(DAYS[0])
    middle = DAYS[1:-1]
    count = sum(getattr(fault, "loaded", True) for fault in chosen)
    shares = iter([middle[n * len(middle) // count : (n + 1) * len(middle) // count] for n in range(count)])
    for day in () if count else middle:
        trial.send_day(day)
    for fault in chosen:
        days = next(shares) if getattr(fault, "loaded", True) else []
        pause = _SECONDS_OF_LOAD / 9 / max(1, len(days))
        score.strike(fault, in_background(lambda days=days, pause=pause: [trial.send_day(d, pause) for d in days]))
    trial.send_day(DAYS[-1], cutoff=False)
    score.strike(faults.stay_down_over_month_end, trial.start)
    if not options.short:
        score.strike(surroundings.limit_redis)
    score.strike(faults.kill_during_close)


def after_rebuild(trial, score, expected):
    """It comes last, since a rebuild would fix what the other faults had broken."""
    before = public_records(trial.installation)
    score.strike(faults.wipe_redis)
    again = [
        r
        for topic, records in public_records(trial.installation).items()
        for r in records[len(before.get(topic, [])) :]
    ]
    broken = [case for cases in broken_promises(trial, expected).values() for case in cases]
    return {"events that the rebuild had to send": again, "cases of all the above after the rebuild": broken}


def run_trial(bus, folder, month, expected, seed, earlier_faults, options):
    """Returns the number of faults, and whether all held."""
    folder.mkdir()
    began = time.monotonic()
    with ExitStack() as stack:
        disk = stack.enter_context(Disk(folder / "disk"))
        cluster = None
        address = None
        if bus == "kafka" and options.short:
            address = stack.enter_context(any_kafka(folder / "kafka"))
        elif bus == "kafka":
            address = (cluster := stack.enter_context(KafkaCluster(folder / "kafka", brokers=3, relayed=True))).address
        trial = Trial(folder, disk, month, seed, cluster, address, partitions=2 if options.short else 4)
        torment(stack.enter_context(trial), score := Score(trial, earlier_faults), options)
        broken = broken_promises(trial, expected)
        if not options.short:
            broken |= after_rebuild(trial, score, expected)
    print(f"\n{bus}, seed {seed}, in {time.monotonic() - began:.0f} s; the full disk was {disk.kind}")
    score.show()
    print(f"Faults: {sum(score.counts.values())}. Readings acknowledged: {len(trial.acknowledged):,}.")
    print(f"Slowest 503 while nothing could be stored: {trial.slowest_refusal:.1f} s")
    print(f"Slowest answer beside 100,000 bad rows: {trial.slowest_beside_flood:.1f} s")
    for promise, cases in broken.items():
        print(f"{promise}: {len(cases)}", *(f"\n    {str(case)[:400]}" for case in cases[:3]), flush=True)
    return sum(score.counts.values()), not any(broken.values())


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--bus", choices=["embedded", "kafka"], help="default: both")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sites", type=int, help="default: 300, or 12 with --short")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--short", action="store_true", help="fewer faults, and one broker that is left alone")
    length.add_argument("--long", action="store_true", help=f"more kills, and seeds until {_LONG_FAULTS:,} faults")
    parser.add_argument("--only", nargs="+", metavar="FAULT", help="functions of faults.py and surroundings.py")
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
    began = time.monotonic()
    total = 0
    failed = 0
    for seed in itertools.count(options.seed):
        month = Month(options.sites or (12 if options.short else 300), seed)
        expected = undisturbed(folder / f"undisturbed-{seed}", month)
        for bus in [options.bus] if options.bus else ["embedded", "kafka"]:
            count, held = run_trial(bus, folder / f"{bus}-{seed}", month, expected, seed, total, options)
            total += count
            failed += not held
        if not options.long or total >= _LONG_FAULTS:
            break
    seconds = time.monotonic() - began
    print(f"\n{total:,} faults, seeds {options.seed} to {seed}, {seconds:.0f} s. Failed trials: {failed}.")
    if failed:
        sys.exit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
