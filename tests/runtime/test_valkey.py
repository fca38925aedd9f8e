import pytest
import redis

from oblik.runtime import valkey
from oblik.runtime.config import Config
from tests.harness.ports import eventually


def put_on_path(folder, monkeypatch, program):
    server = folder / "valkey-server"
    server.write_text(program)
    server.chmod(0o755)
    monkeypatch.setenv("PATH", str(folder))


def test_valkey_9_on_the_path_is_preferred_to_the_bundled_one(tmp_path, monkeypatch):
    (tmp_path / "valkey-server").symlink_to(valkey.bundled_server())
    monkeypatch.setenv("PATH", str(tmp_path))
    assert valkey.command(Config(data=tmp_path / "data"))[0] == str(tmp_path / "valkey-server")


@pytest.mark.parametrize(
    "program",
    [
        "#!/bin/sh\necho Valkey server v=8.1.9 malloc=jemalloc-5.3.0",
        "#!/bin/sh\necho Valkey server v=10.0.0",
        "#!/bin/sh\nexit 127",
        "not a program",
    ],
)
def test_other_version_or_broken_program_is_passed_over(tmp_path, monkeypatch, program):
    put_on_path(tmp_path, monkeypatch, program)
    assert valkey.command(Config(data=tmp_path / "data"))[0] == str(valkey.bundled_server())


@pytest.mark.skipif(not valkey.installed_server(), reason="needs Valkey 9 on the PATH")
def test_installed_and_bundled_servers_open_each_others_files(tmp_path, monkeypatch):
    config = Config(data=tmp_path / "data")
    paths = [str(valkey.installed_server().parent), str(tmp_path)]
    for start in range(3):
        monkeypatch.setenv("PATH", paths[start % 2])
        with valkey.running(config), redis.Redis.from_url(config.redis_url) as client:
            assert client.hincrby("starts", "count") == start + 1
            # This waits until the data are in a snapshot, whose format is the one that versions change.
            client.bgrewriteaof()
            eventually(lambda client=client: not client.info("persistence")["aof_rewrite_in_progress"], "a snapshot")
