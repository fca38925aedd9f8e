"""`settings.toml`, as any editor saves it."""

import tomllib

from pydantic import ValidationError

from oblik.formats.chunks import UnreadableFile
from oblik.formats.problems import from_validation
from oblik_schemas.settings import Settings


def read_settings(data: bytes) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(data.decode("utf-8-sig")))
    except ValidationError as error:
        raise UnreadableFile(": ".join(from_validation(error))) from None
    except ValueError as error:
        raise UnreadableFile(f"not valid TOML: {error}") from None
