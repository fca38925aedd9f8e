"""Where things run. Nothing here changes a figure."""

import hashlib
import os
import tempfile
from pathlib import Path
from typing import Annotated

from pydantic import AwareDatetime, Field, SecretStr, StringConstraints
from pydantic_settings import BaseSettings, SettingsConfigDict

_LONGEST_SOCKET_PATH = 100


class Config(BaseSettings):
    """Read from `OBLIK_*` environment variables."""

    model_config = SettingsConfigDict(env_prefix="OBLIK_", env_ignore_empty=True)

    data: Path = Path("oblik-data")
    area: Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9-]{1,40}$")] = "main"
    partitions: int = Field(4, ge=1, le=1024)
    redis: SecretStr | None = None
    redis_cluster: bool = False
    kafka: str | None = None
    kafka_replicas: int | None = Field(None, ge=1)
    host: str = "127.0.0.1"
    port: int = 8118
    coalesce_seconds: float = Field(60, gt=0)
    # A rehearsal clock: it starts at this time, and the operator may move it on.
    rehearse_from: AwareDatetime | None = None

    @property
    def socket(self) -> Path:
        """Where the embedded Valkey listens."""
        beside = self.data.resolve() / "valkey.sock"
        if len(os.fsencode(beside)) <= _LONGEST_SOCKET_PATH:
            return beside
        name = hashlib.sha256(os.fsencode(beside)).hexdigest()[:16]
        return Path(tempfile.gettempdir()) / f"oblik-{os.getuid()}-{name}" / "valkey.sock"

    @property
    def redis_url(self) -> str:
        return self.redis.get_secret_value() if self.redis else f"unix://{self.socket}"

    def environment(self) -> dict[str, str]:
        """The environment that gives a child process this same configuration."""
        names = {f"OBLIK_{name.upper()}" for name in type(self).model_fields}
        others = {name: value for name, value in os.environ.items() if name not in names}
        return others | {
            f"OBLIK_{name.upper()}": value.get_secret_value() if isinstance(value, SecretStr) else str(value)
            for name, value in self
            if value is not None and name in self.model_fields_set
        }
