"""Valkey on loopback: single servers, replicas, Sentinels and a cluster."""

import subprocess
from contextlib import ExitStack, contextmanager, suppress

import redis

from oblik.runtime import valkey
from tests.harness.ports import eventually, free_port

_DURABLE = ("--appendonly", "yes", "--appendfsync", "always", "--save", "", "--repl-diskless-sync-delay", "0")


class Server:
    def __init__(self, folder, *options):
        self.port = free_port()
        self.folder = folder / f"valkey-{self.port}"
        self.folder.mkdir(parents=True)
        self.options = options or _DURABLE
        self.address = f"127.0.0.1:{self.port}"
        self.client = redis.Redis("127.0.0.1", self.port, protocol=2, retry=None, socket_timeout=120)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        command = [valkey.chosen_server(), *map(str, self.options), "--bind", "127.0.0.1", "--port", str(self.port)]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        eventually(self._answers, "a Valkey")

    def kill(self):
        self.client.close()
        self.process.kill()
        self.process.wait()

    def follow(self, primary):
        """Become a replica, and wait until it has all that the primary has now."""
        self.client.replicaof("127.0.0.1", primary.port)
        eventually(lambda: self.client.info("replication").get("master_link_status") == "up", "a replica")
        written = primary.client.info("replication")["master_repl_offset"]
        eventually(lambda: self.client.info("replication")["slave_repl_offset"] >= written, "a replica")

    def stop_following(self):
        self.client.replicaof("NO", "ONE")

    def _answers(self):
        with suppress(redis.ConnectionError):
            return self.client.ping()


def sentinel(folder, primary, password):
    """One Sentinel, which decides alone, and knows the primary as `oblik`."""
    server = Server(folder, "sentinel.conf", "--sentinel")
    server.client = redis.Redis("127.0.0.1", server.port, protocol=2, retry=None, password=password)
    lines = [f"sentinel monitor oblik 127.0.0.1 {primary.port} 1", "sentinel down-after-milliseconds oblik 3000"]
    lines += ["sentinel failover-timeout oblik 10000", f"requirepass {password}"]
    (server.folder / "sentinel.conf").write_text("\n".join(lines))
    return server


@contextmanager
def redis_cluster(folder, spare=False):
    """Yields three primaries; with `spare`, also a fourth node that is a replica of the first."""
    with ExitStack() as stack:
        gossip = [free_port() for _ in range(4 if spare else 3)]
        nodes = [
            stack.enter_context(Server(folder, *_DURABLE, "--cluster-enabled", "yes", "--cluster-port", port))
            for port in gossip
        ]
        for number, node in enumerate(nodes):
            if number < 3:
                slots = (16384 * number // 3, 16384 * (number + 1) // 3 - 1)
                node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", *slots)
            node.client.execute_command("CLUSTER", "MEET", "127.0.0.1", nodes[0].port, gossip[0])
        for node in nodes:
            eventually(lambda node=node: b"cluster_state:ok" in node.client.execute_command("CLUSTER", "INFO"))
        if spare:
            nodes[3].client.execute_command("CLUSTER", "REPLICATE", nodes[0].client.execute_command("CLUSTER", "MYID"))
            eventually(lambda: nodes[3].client.info("replication").get("master_link_status") == "up", "a replica")
        yield nodes
