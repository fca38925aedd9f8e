"""The pace of deliveries."""

from pathlib import Path

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class DeliverySettings(BaseSettings):
    """The pace and limits of webhooks, e-mail and event streams."""

    model_config = SettingsConfigDict(env_prefix="OBLIK_DELIVERY_", env_ignore_empty=True)

    first_retry_seconds: float = Field(5, gt=0, description="The pause after a first failure. It then doubles.")
    longest_retry_seconds: float = Field(900, gt=0, description="The longest pause after a failure.")
    timeout_seconds: float = Field(15, gt=0, description="How long a webhook's receiver may be silent.")
    digest_seconds: float = Field(120, ge=0, description="How long notices are gathered for one e-mail.")
    attachment_bytes: int = Field(
        15_000_000, ge=0, description="The most in one e-mail. Base64 adds a third, and many servers stop at 25 MB."
    )
    keep_alive_seconds: float = Field(15, gt=0, description="How often an idle stream gets a comment line.")
    streams_per_token: int = Field(20, ge=1, description="Open streams on one gateway; more get 429.")
    ca_file: Path | None = Field(None, description="A PEM file with a further authority for receivers' certificates.")

    def pause_after(self, attempts: int) -> float:
        return min(self.longest_retry_seconds, self.first_retry_seconds * 2.0 ** min(attempts - 1, 40))
