"""Whether this process is well, and which others are running."""

import msgspec
from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from oblik.installation.clock import TOLERANCE, wall_time
from oblik.installation.handle import Installation
from oblik.runtime.buses.bus import BusError
from oblik.runtime.heartbeat import silences
from oblik.runtime.store import STORE_ERRORS, Store
from oblik.runtime.topology import WORKERS

# A process's port follows from its place here, so a new one goes last.
SERVICES = ("gateway", "intake", *WORKERS, "courier")
HEARTBEAT_SECONDS = 5
_GONE_SECONDS = 4 * HEARTBEAT_SECONDS
_FORGOTTEN_SECONDS = 3600
_SET_IN_MEMORY = "redis.set_repl(redis.REPL_NONE) redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])"


class MonitorSettings(BaseSettings):
    """Each process's port for health checks and metrics."""

    model_config = SettingsConfigDict(env_prefix="OBLIK_MONITOR_", env_ignore_empty=True)

    enabled: bool = Field(True, description="Off: no port is opened. `oblik status` works all the same.")
    host: str = Field("127.0.0.1", description="The address to listen on.")
    port: int | None = Field(
        None,
        ge=1,
        le=65535,
        description="For a process with a container of its own; Compose sets 9118. "
        "Unset: it follows from the first port.",
    )
    first_port: int | None = Field(
        None, ge=1, le=65000, description="The gateway's; the others follow it. Unset: it follows from the API's port."
    )
    stuck_seconds: float = Field(
        900, gt=0, description="How long one turn of a loop may take. Keep it above your longest month close."
    )


class Heartbeat(msgspec.Struct):
    service: str
    number: int
    machine: str
    port: int | None
    stuck: str | None
    unready: str | None
    at: float
    clock_doubt: str | None = None


def stuck(settings: MonitorSettings) -> str | None:
    """Why the process should be restarted, if it should. An outage of the store is no reason: no restart fixes it."""
    late = [f"{loop} for {seconds:.0f} s" for loop, seconds in silences().items() if seconds > settings.stuck_seconds]
    return f"stuck: {', '.join(late)}" if late else None


def unreachable(installation: Installation) -> str | None:
    """Say whether the store or the bus cannot be reached. It gives no detail, which would name the servers."""
    try:
        installation.store.client.ping()
        installation.bus.end(installation.store.topology.facts)
    except STORE_ERRORS:
        return "cannot reach the store"
    except BusError:
        return "cannot reach the bus"
    return None


def announce(store: Store, heartbeat: Heartbeat) -> None:
    field = f"{heartbeat.service}/{heartbeat.number}/{heartbeat.machine}"
    set_in_memory(store, _key(store), field, msgspec.json.encode(heartbeat))


def set_in_memory(store: Store, key: str, field: str, value: bytes | int) -> None:
    """Set a field that is renewed every few seconds. Redis neither writes it to disk nor sends it to replicas."""
    store.client.eval(_SET_IN_MEMORY, 1, key, field, value)


def running(store: Store) -> list[Heartbeat]:
    alive = [heartbeat for heartbeat in _heartbeats(store).values() if _age(heartbeat) < _GONE_SECONDS]
    return sorted(alive, key=lambda heartbeat: (heartbeat.service, heartbeat.number, heartbeat.machine))


def remove_old_heartbeats(store: Store) -> None:
    """Remove old heartbeats, since containers come back under other names."""
    if gone := [field for field, heartbeat in _heartbeats(store).items() if _age(heartbeat) > _FORGOTTEN_SECONDS]:
        store.client.hdel(_key(store), *gone)


def _age(heartbeat: Heartbeat) -> float:
    """One from the future is old too, or a process that died under a wrong clock would seem alive until then."""
    age = wall_time() / 10**6 - heartbeat.at
    return abs(age) if age < -TOLERANCE / 10**6 else age


def _heartbeats(store: Store) -> dict[bytes, Heartbeat]:
    stored = store.client.hgetall(_key(store))
    return {field: msgspec.json.decode(value, type=Heartbeat) for field, value in stored.items()}


def _key(store: Store) -> str:
    return f"oblik:{store.config.area}:processes"
