"""The faults. Each strikes while days are being sent, returns when it is over, and says how many it counts as."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import msgspec

from oblik.runtime.envelope import Envelope, encode
from oblik.runtime.progress import position
from oblik.runtime.topology import PARTITIONED, WORKERS
from oblik_cli.stack.wiring import PROCESSES
from oblik_schemas.facts import FORMAT
from tests.chaos.trial import insist, paused
from tests.harness.live import kyiv
from tests.harness.month import DAYS
from tests.harness.ports import eventually


def without_load(fault):
    """No days are sent while this fault strikes."""
    fault.loaded = False
    return fault


def nothing(trial):
    """What the same load takes with no fault."""
    time.sleep(1)
    return 0


def kill_services(trial, count=5):
    """Each of the ten has its turn before any has another."""
    for _ in range(count):
        trial.unkilled = trial.unkilled or trial.random.sample(PROCESSES, len(PROCESSES))
        time.sleep(trial.random.uniform(0, 0.4))
        os.kill(trial.child(trial.unkilled.pop()), signal.SIGKILL)
    return count


def kill_every_service(trial):
    """Restarts overlap, which makes each cheaper."""
    return kill_services(trial, len(PROCESSES))


def kill_redis(trial):
    time.sleep(trial.random.uniform(0.2, 1))
    if trial.redis:
        trial.redis.kill()
        trial.redis.start()
    else:
        os.kill(trial.child("valkey"), signal.SIGKILL)
    return 1


def kill_one_broker(trial):
    """The one that leads the facts. Readings must be taken again while it is still away."""
    leader = trial.leader_of_facts()
    time.sleep(trial.random.uniform(0.2, 1))
    trial.cluster.kill(leader)
    trial.request("POST", "/v1/readings", trial.month.posted[DAYS[0]][:1])
    trial.cluster.start(leader)
    return 1


def restart_kafka(trial):
    time.sleep(trial.random.uniform(0.2, 1))
    brokers = list(trial.cluster.processes)
    for number in brokers:
        trial.cluster.kill(number)
    expect_refusal(trial)
    trial.cluster.start(*brokers)
    return 1


def add_and_remove_workers(trial):
    """On Kafka they get a share of the partitions. Embedded, they compete for the same ones."""
    services = trial.random.sample(PARTITIONED, 2)
    for service in services:
        trial.add_worker(service)
    for service in services:
        _await_workers(trial, service, 2)
    send_again(trial)
    trial.remove_workers()
    return 2 * len(services)


def wake_stale_worker(trial):
    """It is stopped in the middle of its work, and woken once another has committed on all its partitions."""
    store = trial.installation.store
    trial.add_worker("metering")
    time.sleep(trial.random.uniform(0.2, 1))
    with paused(trial.child("metering")):
        before = [position(store, "metering", p).commits for p in store.topology.partitions_of("metering")]
        send_again(trial)
        moved = lambda: all(position(store, "metering", p).commits > was for p, was in enumerate(before))  # noqa: E731
        insist(moved, "the partitions to move")
    send_again(trial)
    _await_workers(trial, "metering", 2)
    trial.remove_workers()
    return 1


def inject_poison(trial):
    topology = trial.installation.store.topology
    empty = msgspec.Raw(encode({"type": "Unknown"}))
    poison = [
        trial.random.randbytes(200),
        b"",
        encode(Envelope(FORMAT, topology.area, empty)),
        encode(Envelope(FORMAT + 1, topology.area, empty)),
        encode(Envelope(FORMAT, topology.area, empty, "ledger:0", 10**9)),
    ]
    for service in WORKERS:
        trial.append(topology.inbox(service), poison, trial.random.choice(topology.partitions_of(service)))
        trial.poison += len(poison)
    trial.append(topology.readings, poison)
    return 1


def flood_with_bad_rows(trial):
    """100,000 in one request. Another sender's longest wait meanwhile is recorded."""
    with ThreadPoolExecutor() as pool:
        flood = pool.submit(trial.live.http.post, "/v1/readings", content=b"[" + b"{}," * 99_999 + b"{}]")
        while not flood.done():
            answer = trial.request("POST", "/v1/readings", trial.month.posted[DAYS[0]][:1])
            trial.slowest_beside_flood = max(trial.slowest_beside_flood, answer.elapsed.total_seconds())
            time.sleep(0.1)
    assert flood.result().status_code == 422
    return 1


@without_load
def restore_backup(trial):
    """A token is revoked after the backup, and must stay so."""
    token = trial.request("POST", "/v1/tokens", {"name": "leaver", "role": "viewer"}).json()
    backup = trial.live.log.with_name(f"{token['id']}.zip")
    assert trial.live.oblik("backup", backup).returncode == 0
    trial.request("DELETE", f"/v1/tokens/{token['id']}", None)
    restored = trial.live.oblik("restore", backup, "--replace")
    assert restored.returncode == 0, restored.stderr
    with trial.live.client(token["token"]) as leaver:
        assert insist(lambda: leaver.get("/v1/status").status_code, "the gateway") == 401
    return 1


def fill_disk(trial):
    with trial.disk.full(trial):
        expect_refusal(trial)
        time.sleep(1)
    if trial.redis:
        # Nothing else restarts it, if it has stopped for lack of space.
        trial.redis.kill()
        trial.redis.start()
    return 1


def stay_down_over_month_end(trial):
    """Everything is killed before the last day's cutoff, and started again on 2 April."""
    with trial.supervisor_paused():
        for pid in trial.children().values():
            os.kill(pid, signal.SIGKILL)
        trial.live.process.kill()
    trial.stop()
    trial.live.config.rehearse_from = kyiv("2026-04-02T09:00")
    trial.last_day = "2026-04-01"
    return 1


def kill_during_close(trial):
    """The operator first accepts the alerts that would hold it back, such as that of the site that never sends."""
    holding = trial.request("GET", "/v1/months/2026-03/worklist?state=holding&limit=1000", None).json()["items"]
    if holding:
        order = {"ids": [item["id"] for item in holding], "reason": "known"}
        trial.request("POST", "/v1/months/2026-03/worklist/accept", order)
    trial.move_clock(trial.installation.situation().law.closes_at("2026-03"))
    calendar = lambda: trial.installation.situation().calendar  # noqa: E731
    insist(lambda: "2026-03" in calendar().runs, "the run to begin")
    for name in ("settlement", "ledger"):
        os.kill(trial.child(name), signal.SIGKILL)
    return 2


def wipe_redis(trial):
    """On Kafka the stack recovers by itself."""
    if trial.live.config.kafka:
        with trial.recovering():
            trial.installation.store.client.flushall()
    else:
        # The files of the log are up to five seconds behind.
        time.sleep(7)
        trial.installation.store.client.flushall()
        done = trial.live.oblik("rebuild")
        assert done.returncode == 0, done.stderr
    # A rebuild reads the facts, and no other topic of the services.
    trial.poison //= len(WORKERS)
    return 1


def send_again(trial):
    """A repeat changes no figure, and gives every partition work."""
    trial.request("POST", "/v1/readings", trial.month.posted[DAYS[0]])


def expect_refusal(trial):
    def refused():
        answer = trial.live.http.post("/v1/readings", json=trial.month.posted[DAYS[0]])
        assert answer.status_code in (200, 503), answer.text
        return answer.status_code == 503 and answer

    answer = eventually(refused, "the gateway to refuse")
    assert int(answer.headers["Retry-After"]) > 0
    trial.slowest_refusal = max(trial.slowest_refusal, answer.elapsed.total_seconds())
    return answer


def _await_workers(trial, service, count):
    if not trial.live.config.kafka:
        return time.sleep(2)
    group = f"{trial.installation.store.topology.prefix}{service}"

    def shared():
        with trial.installation.bus.administering() as admin:
            found = admin.describe_groups([group])[group]
        return found["group_state"] == "Stable" and len(found["members"]) == count

    insist(shared, f"{count} workers of the {service}")
