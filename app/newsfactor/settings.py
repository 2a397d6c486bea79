"""Settings, read from `NEWSFACTOR_*` variables."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from newsfactor.errors import InputError


def _split(keys: object) -> object:
    if not isinstance(keys, str):
        return keys
    found = [key.strip() for key in keys.split(",") if key.strip()]
    if keys and not found:
        raise ValueError("it holds no key")
    if not all(key.isascii() and key.isprintable() for key in found):
        raise ValueError("a key must be printable ASCII, so that it can be sent in a header")
    return found


Keys = Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="NEWSFACTOR_", env_ignore_empty=True)

    database_url: str = Field("sqlite:///newsfactor.db", repr=False)
    cache_dir: Path = Field(default_factory=lambda: Path.home() / ".cache" / "newsfactor")

    read_keys: Keys = ()
    write_keys: Keys = ()
    allow_unauthenticated: bool = False
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"

    max_body_bytes: PositiveInt = 128 * 2**20
    max_articles: PositiveInt = 50_000
    max_article_characters: PositiveInt = 500_000
    max_json_depth: PositiveInt = 32
    max_json_elements: PositiveInt = 4_000_000
    # Each holds a socket, so the service lowers these two where it may not open that many files.
    max_waiting_clients: PositiveInt = 500
    max_pending_requests: PositiveInt = 100

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            # Pydantic's own message repeats the value, which may be a key.
            fault = error.errors()[0]
            reason = fault["msg"].removeprefix("Value error, ")
            raise InputError(f"NEWSFACTOR_{str(fault['loc'][0]).upper()} is not valid: {reason}") from None
