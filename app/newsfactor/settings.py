"""Settings, read from `NEWSFACTOR_*` variables."""

from pathlib import Path

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="NEWSFACTOR_", env_ignore_empty=True)

    database_url: str = "sqlite:///newsfactor.db"
    cache_dir: Path = Field(default_factory=lambda: Path.home() / ".cache" / "newsfactor")
