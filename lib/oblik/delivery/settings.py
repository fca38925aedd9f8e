"""The pace of deliveries."""

from pathlib import Path

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class DeliverySettings(BaseSettings):
    """Read from `OBLIK_DELIVERY_*` environment variables."""

    model_config = SettingsConfigDict(env_prefix="OBLIK_DELIVERY_", env_ignore_empty=True)

    first_retry_seconds: float = Field(5, gt=0)
    longest_retry_seconds: float = Field(900, gt=0)
    timeout_seconds: float = Field(15, gt=0)
    digest_seconds: float = Field(120, ge=0)
    # Base64 adds a third, and many servers stop at 25 MB.
    attachment_bytes: int = Field(15_000_000, ge=0)
    keep_alive_seconds: float = Field(15, gt=0)
    streams_per_token: int = Field(20, ge=1)
    ca_file: Path | None = None

    def pause_after(self, attempts: int) -> float:
        return min(self.longest_retry_seconds, self.first_retry_seconds * 2.0 ** min(attempts - 1, 40))
