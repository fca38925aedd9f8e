"""Connecting to Redis: one server, Sentinel or a cluster."""

import time
from typing import Any

import hiredis
import redis
from redis.backoff import NoBackoff
from redis.cluster import ClusterNode
from redis.connection import parse_url
from redis.retry import Retry

from oblik.runtime.config import Config

_CONNECT_SECONDS = 5
# Less than any server takes to restart.
_UNCHECKED_SECONDS = 0.005


class _Packer:
    """Encodes commands quickly. redis-py's encoder looks at each argument in Python: a fifth of a worker's time."""

    def pack(self, name: str, *arguments: str | bytes | int | float) -> list[bytes]:
        return [hiredis.pack_command((*name.split(), *arguments))]  # type: ignore[arg-type]


class _QuickRedis(redis.Redis):
    """Keeps a connection out of the pool while commands follow one another.

    Taking one from the pool, checking it and giving it back costs as much as a small command itself.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Each with the time of its last answer. A thread takes one out while it uses it.
        self._kept: list[tuple[Any, float]] = []

    def execute_command(self, *command: Any, **options: Any) -> Any:
        connection = self._take_connection()
        try:
            connection.send_command(*command)
            answer = self.parse_response(connection, command[0], **options)  # type: ignore[no-untyped-call]
        except BaseException as error:
            if not isinstance(error, redis.ResponseError):
                # Its answer may yet come, and would be taken for the next command's.
                connection.disconnect()
            self.connection_pool.release(connection)
            raise
        self._kept.append((connection, time.monotonic()))
        return answer

    def _take_connection(self) -> Any:
        try:
            connection, answered_at = self._kept.pop()
        except IndexError:
            return self.connection_pool.get_connection()
        if time.monotonic() - answered_at < _UNCHECKED_SECONDS:
            return connection
        # The server may have closed it meanwhile, which the pool finds out.
        self.connection_pool.release(connection)
        return self.connection_pool.get_connection()


def open_client(config: Config) -> Any:
    # No retries: a repeated transaction could follow one that went through.
    options: dict[str, Any] = {"protocol": 2, "retry": Retry(NoBackoff(), 0), "socket_timeout": 120}
    options |= {"socket_connect_timeout": _CONNECT_SECONDS, "command_packer": _Packer(), "socket_read_size": 256 * 1024}
    if not (config.redis_cluster or config.redis_sentinel):
        return _QuickRedis.from_url(config.redis_url, **options)
    given: dict[str, Any] = parse_url(config.redis_url)  # type: ignore[no-untyped-call]
    options |= {name: value for name, value in given.items() if name not in ("host", "port", "connection_class")}
    if config.redis_url.startswith("rediss://"):
        options["ssl"] = True
    if config.redis_cluster:
        nodes = [ClusterNode(host, port or 6379) for host, port in config.redis_seeds]  # type: ignore[no-untyped-call]
        # The given nodes are kept, as they may be the only names that stay valid.
        return redis.RedisCluster(startup_nodes=nodes, dynamic_startup_nodes=False, **options)
    password = config.redis_sentinel_password
    asking = {name: value for name, value in options.items() if name.startswith(("ssl", "protocol", "retry"))}
    asking |= {"password": password and password.get_secret_value(), "socket_timeout": 2, "socket_connect_timeout": 2}
    seeds = [(host, port or 26379) for host, port in config.redis_seeds]
    sentinels: Any = redis.Sentinel(seeds, sentinel_kwargs=asking)
    return sentinels.master_for(config.redis_sentinel, **options)
