"""How one sender writes its files, where a file cannot show it."""

from pydantic import BaseModel, ConfigDict


class Sender(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
