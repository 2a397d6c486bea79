"""All that can be configured.

`Settings` comes from `NEWSFACTOR_*` variables: the database, keys and limits. `Configuration` comes from
newsfactor.toml: sources, the schedule, webhooks and notifications. Without that file nothing reaches out.
"""

import base64
import binascii
import json
import os
import re
import tomllib
from collections import Counter
from datetime import time
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import (
    BaseSettings,
    NoDecode,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)

from newsfactor.errors import InputError

Kind = Literal["alpaca", "massive", "feed", "yfinance", "alphavantage"]
Subject = Literal["news", "prices", "quotes", "earnings"]
Event = Literal["forecast.created", "morning.missed", "job.failed"]

SUBJECTS: dict[Kind, tuple[Subject, ...]] = {
    "alpaca": ("news", "prices", "quotes"),
    "massive": ("news", "prices"),
    "feed": ("news",),
    "yfinance": ("prices", "earnings"),
    "alphavantage": ("earnings",),
}
# A forecast is made without these, and does not wait for them.
OPTIONAL_SUBJECTS: tuple[Subject, ...] = ("quotes", "earnings")
SECRET_PREFIX = "whsec_"
_FEWEST_SECRET_BYTES = 16
_NOON = 12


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


def _web_address(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isprintable() or " " in url:
        raise ValueError("it must be an address that begins with http:// or https://")
    return url


def _signing_secret(secret: SecretStr) -> SecretStr:
    encoded = secret.get_secret_value().removeprefix(SECRET_PREFIX).rstrip("=")
    try:
        size = len(base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True))
    except (binascii.Error, ValueError):
        size = 0
    if size < _FEWEST_SECRET_BYTES:
        raise ValueError(f"it must be {SECRET_PREFIX} and base64, as from `openssl rand -base64 32`")
    return secret


Address = Annotated[str, AfterValidator(_web_address)]
Secret = Annotated[SecretStr, AfterValidator(_signing_secret)]


def host_of(url: str) -> str:
    """The part of an address that may be shown. Its path, query or user can hold a token."""
    return urlsplit(url).netloc.rpartition("@")[2]


def fingerprint(url: str) -> str:
    return sha256(url.encode()).hexdigest()[:12]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class SourceConfig(_Section):
    """What is left unset takes the vendor's own default."""

    kind: Kind
    url: Address | None = Field(None, repr=False)
    name: str = Field("", pattern=r"^[\w.:-]{0,80}$")
    only: Subject | None = None
    requests_per_minute: PositiveInt | None = None
    timeout_seconds: float = Field(20, gt=0, le=600)
    look_back_hours: float | None = Field(None, ge=0, le=24 * 30)
    full_text: bool = False
    quote_feed: Literal["delayed_sip", "iex", "sip"] = "delayed_sip"

    @property
    def subjects(self) -> tuple[Subject, ...]:
        return (self.only,) if self.only else SUBJECTS[self.kind]

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind == "feed" and not self.url:
            raise ValueError("a feed needs a url")
        if self.kind == "yfinance" and self.url:
            raise ValueError("yfinance chooses its own addresses, and takes no url")
        if self.only and self.only not in SUBJECTS[self.kind]:
            raise ValueError(f"{self.kind} gives no {self.only}")
        return self


class WebhookConfig(_Section):
    url: Address = Field(repr=False)
    secret: Secret | None = None
    events: tuple[Event, ...] = get_args(Event)


class NotificationConfig(_Section):
    """`url` is any address that Apprise knows."""

    url: SecretStr

    @property
    def receiver(self) -> str:
        """What the outbox knows it by, apart from a webhook at the same address."""
        return fingerprint(f"notification {self.url.get_secret_value()}")

    @property
    def name(self) -> str:
        """Its scheme, such as `tgram`. All the rest may be secret, even what stands in the place of a host."""
        return self.url.get_secret_value().partition("://")[0]

    @field_validator("url")
    @classmethod
    def _has_a_scheme(cls, url: SecretStr) -> SecretStr:
        if not re.match(r"[a-zA-Z0-9]{2,32}://", url.get_secret_value()):
            raise ValueError("it must be an address that Apprise knows, such as tgram://TOKEN/CHAT")
        return url


class ScheduleConfig(_Section):
    """The forecasts' times are minutes before the cutoff. `brief_time` is New York's, and is for notifications.

    With `adapt`, the serving model is adapted again each month, and when the stored stock list changes.
    """

    enabled: bool = True
    news_minutes: int = Field(15, ge=1, le=240)
    early_forecast_minutes: int = Field(60, ge=2, le=12 * 60)
    last_forecast_minutes: int = Field(2, ge=1, le=60)
    brief_time: time = time(8, 30)
    adapt: bool = False

    @field_validator("brief_time", mode="before")
    @classmethod
    def _time_of_a_morning(cls, value: object) -> time:
        written = re.fullmatch(r"(\d?\d):([0-5]\d)(?::00)?", str(value))
        if not written or int(written[1]) >= _NOON:
            raise ValueError('it must be a New York time before noon, such as "08:30"')
        return time(int(written[1]), int(written[2]))

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.early_forecast_minutes <= self.last_forecast_minutes:
            raise ValueError("early_forecast_minutes must be more than last_forecast_minutes")
        return self


class RetrainingConfig(_Section):
    enabled: bool = True
    promote: bool = False
    test_days: int = Field(20, ge=10, le=500)


class Configuration(BaseSettings):
    """A variable wins over the file. Use `load_configuration`."""

    model_config = SettingsConfigDict(
        env_prefix="NEWSFACTOR_", env_nested_delimiter="__", env_ignore_empty=True, extra="forbid"
    )

    sources: Annotated[tuple[SourceConfig, ...], NoDecode] = ()
    webhooks: Annotated[tuple[WebhookConfig, ...], NoDecode] = ()
    webhook_secret: Secret | None = None
    notifications: Annotated[tuple[NotificationConfig, ...], NoDecode] = ()
    watchlist: Annotated[tuple[str, ...], NoDecode] = ()
    schedule: ScheduleConfig = ScheduleConfig()
    retraining: RetrainingConfig = RetrainingConfig()

    def sources_of(self, subject: Subject) -> list[SourceConfig]:
        return [source for source in self.sources if subject in source.subjects]

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings

    @field_validator("sources", mode="before")
    @classmethod
    def _listed_sources(cls, value: object) -> object:
        return [_short_source(each) if isinstance(each, str) else each for each in _listed(value)]

    @field_validator("webhooks", mode="before")
    @classmethod
    def _listed_webhooks(cls, value: object) -> object:
        return [{"url": each} if isinstance(each, str) else each for each in _listed(value)]

    @field_validator("notifications", mode="before")
    @classmethod
    def _listed_notifications(cls, value: object) -> object:
        """In a variable, spaces part them: an address may hold commas."""
        if isinstance(value, str) and not value.lstrip().startswith(("[", "{")):
            value = value.split()
        return [{"url": each} if isinstance(each, str) else each for each in _listed(value)]

    @field_validator("watchlist", mode="before")
    @classmethod
    def _listed_tickers(cls, value: object) -> object:
        return _listed(value)

    @field_validator("sources")
    @classmethod
    def _named(cls, sources: tuple[SourceConfig, ...]) -> tuple[SourceConfig, ...]:
        """A source's cursor, job and metrics go by its name."""
        usual = Counter(map(_usual_name, sources))
        named = []
        for source in sources:
            name = _usual_name(source)
            if usual[name] > 1 and not source.name:
                name = f"{name}-{fingerprint(source.url or '')[:4]}"
            named.append(source.model_copy(update={"name": name}))
        for name, count in Counter(source.name for source in named).items():
            if count > 1:
                raise ValueError(f"{name} is listed twice; remove one, or give each a name of its own")
        return tuple(named)

    @field_validator("webhooks")
    @classmethod
    def _distinct(cls, webhooks: tuple[WebhookConfig, ...]) -> tuple[WebhookConfig, ...]:
        if len({webhook.url for webhook in webhooks}) < len(webhooks):
            raise ValueError("an address is listed twice")
        return webhooks


def configuration_path() -> Path:
    return Path(os.environ.get("NEWSFACTOR_CONFIG") or "newsfactor.toml").expanduser()


def load_configuration(*, may_be_absent: bool = False) -> Configuration:
    """A file that `NEWSFACTOR_CONFIG` names must exist, unless `may_be_absent`."""
    path = configuration_path()
    required = bool(os.environ.get("NEWSFACTOR_CONFIG")) and not may_be_absent
    values = _read(path) if required or path.exists() else {}
    # Checked here, because the class would take some other names for its own options.
    if unknown := sorted(values.keys() - Configuration.model_fields.keys()):
        raise InputError(
            f"{path}: {unknown[0][:40]!r} is no setting of this file, which has "
            f"{', '.join(Configuration.model_fields)}. Keys and the service's settings come from the environment"
        )
    try:
        return Configuration(**values)
    except ValidationError as error:
        raise InputError(_described(error, path)) from None
    except SettingsError as error:
        raise InputError(f"a NEWSFACTOR_ variable is not valid JSON: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read the configuration {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as that") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def _described(error: ValidationError, path: Path) -> str:
    """Pydantic's own message repeats the value, which may be a secret."""
    fault = error.errors()[0]
    place = fault["loc"]
    variables = ["NEWSFACTOR_" + "__".join(map(str, place[:depth])).upper() for depth in (2, 1)]
    origin = next((name for name in variables if os.environ.get(name)), path)
    setting = " ".join(f"no. {part + 1}" if isinstance(part, int) else part for part in place)
    reason = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        reason = "there is no such setting"
        if any(word in str(place[-1]).lower() for word in ("key", "secret", "token")):
            reason += "; vendors' keys come from the environment only"
    return f"{origin}: {setting} is not valid: {reason}"


def _listed(value: object) -> list[object]:
    """A variable holds a JSON array, or words with commas between them."""
    if isinstance(value, str):
        if not value.lstrip().startswith(("[", "{")):
            return [word.strip() for word in value.split(",") if word.strip()]
        value = json.loads(value)
    if not isinstance(value, list | tuple):
        raise ValueError("it must be a list; in the file, head each entry with double brackets")
    return list(value)


def _short_source(word: str) -> dict[str, str]:
    return {"kind": "feed", "url": word} if "://" in word else {"kind": word}


def _usual_name(source: SourceConfig) -> str:
    return source.name or (host_of(source.url or "") if source.kind == "feed" else source.kind)
