"""The text of study.toml made into settings, with each mistake named."""

import tomllib

from pydantic import ValidationError

from schemas.errors import UsageError
from schemas.settings import Settings


def parse_settings(text: str) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, ValidationError) as error:
        raise UsageError(f"study.toml: {error}") from None
