"""Where things run. Nothing here changes a figure."""

import hashlib
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import quote, urlencode, urlsplit

from pydantic import AwareDatetime, Field, FilePath, SecretStr, StringConstraints, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

_LONGEST_SOCKET_PATH = 100
_REDIS_SCHEMES = ("redis://", "rediss://", "unix://")


class Variables(BaseSettings):
    """Read from `OBLIK_*` environment variables. A secret may be in a file that `OBLIK_..._FILE` names instead."""

    model_config = SettingsConfigDict(env_prefix="OBLIK_", env_ignore_empty=True, hide_input_in_errors=True)

    @classmethod
    def _variable(cls, name: str) -> str:
        return f"{cls.model_config['env_prefix']}{name}".upper()

    @classmethod
    def _filed_secrets(cls) -> dict[str, str]:
        found = {}
        for name, field in cls.model_fields.items():
            variable = cls._variable(name)
            secret = SecretStr in (field.annotation, *get_args(field.annotation))
            if secret and (path := os.environ.get(f"{variable}_FILE")):
                if os.environ.get(variable):
                    raise ValueError(f"set {variable} or {variable}_FILE, not both")
                found[name] = _read_secret(f"{variable}_FILE", Path(path))
        return found

    @model_validator(mode="before")
    @classmethod
    def _with_filed_secrets(cls, values: dict[str, Any]) -> dict[str, Any]:
        return cls._filed_secrets() | values


def _read_secret(variable: str, path: Path) -> str:
    try:
        secret = path.read_text("utf-8-sig").strip("\r\n")
    except OSError as error:
        # Without the path: it may be the secret itself, put in the wrong variable.
        raise ValueError(f"{variable}: the file cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise ValueError(f"{variable}: the file is not UTF-8 text") from None
    if not secret:
        raise ValueError(f"{variable}: the file is empty")
    return secret


class Config(Variables):
    """Where an installation keeps its data, and where it listens."""

    data: Path = Field(Path("oblik-data"), description="The data folder.")
    area: Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9-]{1,40}$")] = Field(
        "main", description="Names this installation's topics and keys. Another name is another installation."
    )
    partitions: int = Field(
        4, ge=1, le=1024, description="The most workers that a service can have. Fixed by the first start."
    )
    redis: SecretStr | None = Field(
        None,
        description="`redis://`, `rediss://` for TLS, or `unix://`, with a user name if there is one. For a cluster "
        "or Sentinel, several servers: `redis://a:6379,b:6379`. Unset: the embedded Valkey.",
    )
    redis_password: SecretStr | None = Field(
        None, description="Any characters. A password in the address wins over it."
    )
    redis_ca: FilePath | None = Field(None, description="A PEM file of authorities to trust. Unset: the system's.")
    redis_cluster: bool = Field(False, description="The address is a Redis Cluster.")
    redis_sentinel: str | None = Field(
        None, description="The addresses are those of Sentinels, which know the primary by this name."
    )
    redis_sentinel_password: SecretStr | None = Field(None, description="The Sentinels' own, if they have one.")
    commit_bytes: int = Field(
        16 * 2**20,
        ge=2**16,
        le=128 * 2**20,
        description="Larger results are stored in several commits. Keep it under half of Redis's `proto-max-bulk-len`.",
    )
    kafka: str | None = Field(None, description="Brokers, as `host:port,host:port`. Unset: the bus is Redis Streams.")
    kafka_replicas: int | None = Field(None, ge=1, description="Copies of each new topic. Unset: up to 3.")
    host: str = Field("127.0.0.1", description="The address that the API listens on.")
    port: int = Field(8118, ge=1, le=65535, description="The API's port.")
    language: Literal["en", "uk"] = Field("en", description="Of messages about input in commands, files and receipts.")
    coalesce_seconds: float = Field(
        60, gt=0, description="How long provisional updates are gathered before they are published."
    )
    rehearse_from: AwareDatetime | None = Field(
        None, description="Run on a rehearsal clock, which starts at this time and can be moved on."
    )

    @model_validator(mode="after")
    def _redis_is_an_address(self) -> Self:
        url = self.redis.get_secret_value() if self.redis else ""
        if not all(map(_is_redis_url, _each_url(url))):
            raise ValueError(
                "OBLIK_REDIS is not an address such as rediss://host:6379; "
                "a password with special characters goes in OBLIK_REDIS_PASSWORD"
            )
        if self.redis_ca and not url.startswith("rediss://"):
            raise ValueError("OBLIK_REDIS_CA is for TLS, so OBLIK_REDIS must begin with rediss://")
        if self.redis_password and not url:
            raise ValueError("OBLIK_REDIS_PASSWORD needs OBLIK_REDIS")
        return self

    @model_validator(mode="after")
    def _several_servers_are_set_up_whole(self) -> Self:
        kinds = [self._variable(name) for name in ("redis_cluster", "redis_sentinel") if getattr(self, name)]
        if len(kinds) > 1:
            raise ValueError("set OBLIK_REDIS_CLUSTER or OBLIK_REDIS_SENTINEL, not both")
        if len(self.redis_seeds) > 1 and not kinds:
            raise ValueError("several servers in OBLIK_REDIS need OBLIK_REDIS_CLUSTER or OBLIK_REDIS_SENTINEL")
        if kinds and not self.redis_seeds:
            raise ValueError(f"{kinds[0]} needs hosts in OBLIK_REDIS, such as redis://a:6379,b:6379")
        if kinds and not self.kafka:
            raise ValueError(f"{kinds[0]} needs OBLIK_KAFKA: without it the facts are in Redis, on one server")
        return self

    @property
    def redis_seeds(self) -> list[tuple[str, int | None]]:
        """The hosts and ports in the address of Redis."""
        urls = map(urlsplit, _each_url(self.redis.get_secret_value() if self.redis else ""))
        return [(url.hostname, url.port) for url in urls if url.hostname]

    @property
    def brokers(self) -> list[str]:
        return (self.kafka or "").split(",")

    @property
    def socket(self) -> Path:
        """Where the embedded Valkey listens."""
        beside = self.data.resolve() / "valkey.sock"
        if len(os.fsencode(beside)) <= _LONGEST_SOCKET_PATH:
            return beside
        name = hashlib.sha256(os.fsencode(beside)).hexdigest()[:16]
        # Not TMPDIR, which may be too long as well, and may differ between the stack and a command.
        return Path("/tmp") / f"oblik-{os.getuid()}-{name}" / "valkey.sock"

    @property
    def redis_url(self) -> str:
        """The address of Redis, or of its first server, with the password in it: never print it."""
        if self.redis is None:
            return f"unix://{quote(str(self.socket))}"
        url = _each_url(self.redis.get_secret_value())[0]
        password = self.redis_password and self.redis_password.get_secret_value()
        options = {"password": password, "ssl_ca_certs": self.redis_ca}
        query = urlencode({name: value for name, value in options.items() if value})
        return f"{url}{'&' if '?' in url else '?'}{query}" if query else url

    def environment(self) -> dict[str, str]:
        """The environment that gives a child process this same configuration. Secrets in files stay there."""
        environment = dict(os.environ)
        filed = self._filed_secrets()
        for name, value in self:
            variable = self._variable(name)
            text = value.get_secret_value() if isinstance(value, SecretStr) else str(value)
            environment.pop(variable, None)
            if filed.get(name) != text:
                environment.pop(f"{variable}_FILE", None)
                if value is not None and name in self.model_fields_set:
                    environment[variable] = text
        return environment


def _each_url(url: str) -> list[str]:
    """`redis://user@a:1,b:2/0` as an address for each server. The scheme may be repeated before each."""
    if not (parts := re.fullmatch(r"(rediss?://)([^/?#]*@)?((?:[^/?#,]*,\s*(?:\1)?)*[^/?#,]*)([/?#].*)?", url)):
        return [url] if url else []
    scheme, user, servers, rest = parts.groups("")
    return [f"{scheme}{user}{server.strip().removeprefix(scheme)}{rest}" for server in servers.split(",")]


def _is_redis_url(url: str) -> bool:
    """Whether Redis's client would accept the address. Its own complaint would quote part of the password."""
    try:
        parts = urlsplit(url)
        cut_short = parts.scheme != "unix" and "@" in parts.path + parts.fragment
        return url.startswith(_REDIS_SCHEMES) and parts.port != 0 and not cut_short
    except ValueError:
        return False
