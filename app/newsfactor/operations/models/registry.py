"""The models in the database, the one that makes forecasts, and when it is due to be adapted again.

A note made at each activation says what has changed since.
"""

import logging
import re
import threading
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cache, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from cachetools import LRUCache
from pydantic import BaseModel

from newsfactor import shipped
from newsfactor.errors import InputError, ModelFileError, NotFoundError, UnavailableError
from newsfactor.market.records import is_index
from newsfactor.model.file import (
    load_model,
    model_from_bytes,
    model_to_bytes,
    require_working_patterns,
    save_model,
)
from newsfactor.model.forecaster import Forecaster
from newsfactor.model.model import Model
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader, Writer

_NOTE = "activation"

CURRENT, BUNDLED = "current", "bundled"
_ID = re.compile(r"[0-9a-f]{4,64}")
_MODELS_IN_MEMORY = 4

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ListedModel:
    """`active` marks the model in use. `name` is that of a model which comes with this release."""

    id: str
    active: bool
    bundled: bool
    registered_at: datetime | None
    activated_at: datetime | None
    stocks: int
    terms: int
    metadata: dict[str, Any]
    name: str | None = None


class LoadedModels:
    """The forecasters of a long-running process. Safe to share between threads."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._loaded: LRUCache[str, Forecaster] = LRUCache(_MODELS_IN_MEMORY)
        self._serving: Forecaster | None = None

    def active(self, db: Reader) -> Forecaster:
        """If the active model does not load, as when a newer release wrote it, the one before it serves."""
        name = serving_name(db)
        with self._lock:
            try:
                self._serving = self.by_id(db, name)
            except ModelFileError as error:
                logger.error("the active model cannot be loaded: %s", error)
                self._serving = self._serving or self._last_loadable(db)
                if self._serving is None:
                    raise UnavailableError(f"no model can be loaded: {error}") from error
            return self._serving

    def by_id(self, db: Reader, name: str) -> Forecaster:
        with self._lock:
            known = self._loaded.get(name)
            model = (known.model if known else find_model(db, name)).following(db.ticker_history())
            self._loaded[name] = known if known and model is known.model else Forecaster(model)
            return self._loaded[name]

    def _last_loadable(self, db: Reader) -> Forecaster | None:
        activated = [(each.activated_at, each.id) for each in db.models.all() if each.activated_at]
        for _, name in sorted(activated, reverse=True):
            with suppress(ModelFileError):
                return self.by_id(db, name)
        return None


def serving_name(db: Reader) -> str:
    """The id of the active model. With none, that of the stored forecasts, and in a new database `current`'s.

    So an upgrade, which may ship other stocks, never changes those of a service that is in use.
    """
    if active := db.models.active_id():
        return active
    day = db.forecasts.nearest_day(date.max)
    return db.forecasts.days(day, day)[0].model_id if day else shipped_model(CURRENT).id


def resolve_model(store: Store, file_or_id: str | Path | None) -> Model:
    """Under today's tickers. None is the model that serves."""
    name = None if file_or_id is None else str(file_or_id)
    is_file = name is not None and (
        Path(name).is_file() or not (name in shipped.MODELS or _ID.fullmatch(name))
    )
    with store.reading() as db:
        model = load_model(Path(str(name))) if is_file else find_model(db, name or serving_name(db))
        return model.following(db.ticker_history())


def find_model(db: Reader, name: str) -> Model:
    """By id, the unique start of one, or a shipped model's name. Never by path, so a request cannot read files."""
    if name in shipped.MODELS:
        return shipped_model(name)
    if _ID.fullmatch(name):
        matches = db.models.ids_starting_with(name)
        if len(matches) > 1:
            raise NotFoundError(f"{name} is the start of several ids: {', '.join(matches)}", field="id")
        if matches:
            return _stored_model(matches[0], db.models.content(matches[0]))
        for model in map(shipped_model, shipped.MODELS):
            if model.id.startswith(name):
                return model
    raise NotFoundError(f"there is no model {name[:70]!r}; the list of models shows the ids", field="id")


@lru_cache(maxsize=1)
def _stored_model(model_id: str, content: bytes) -> Model:
    """Cached, since each pull asks for the serving model, and loading it takes longer than the pull."""
    model = model_from_bytes(content, f"the stored model {model_id}")
    if model.id != model_id:
        raise ModelFileError(f"the stored model {model_id} is corrupt: its content has another id")
    return model


@cache
def shipped_model(name: str) -> Model:
    return load_model(shipped.MODELS[name])


def list_models(store: Store) -> list[ListedModel]:
    """Newest first, the shipped models included."""
    with store.reading() as db:
        rows: list[tuple[str, datetime | None, datetime | None, dict[str, Any]]] = list(db.models.all())
        serving = serving_name(db)
    names = {shipped_model(name).id: name for name in shipped.MODELS}
    stored = {row[0] for row in rows}
    for model_id, name in names.items():
        if model_id not in stored:
            rows.append((model_id, None, None, _details(shipped_model(name))))
    return [
        ListedModel(
            id=model_id,
            active=model_id == serving,
            bundled=names.get(model_id) == BUNDLED,
            registered_at=registered_at,
            activated_at=activated_at,
            name=names.get(model_id),
            **details,
        )
        for model_id, registered_at, activated_at, details in rows
    ]


def register(store: Store, model: Model, activate: bool, just_made: bool = False) -> None:
    """To activate a model that has served before is a roll-back, unless it was `just_made` anew."""
    with store.writing() as db:
        keep(db, model)
        if not activate:
            return
        serving = serving_name(db)
        if just_made or (model.id == serving and db.models.active_id() is None):
            choose(db, model.id)
        elif model.id != serving:
            has_served = db.models.has_served(model.id) or model.id == chosen_id(db, serving)
            choose(db, model.id, is_roll_back=has_served)


def choose(db: Writer, model_id: str, is_roll_back: bool = False) -> None:
    """Activates a stored model, as the one that later adaptations start from."""
    if db.models.active_id() != model_id:
        db.models.activate(model_id, datetime.now(UTC))
    note_activation(db, model_id, is_roll_back=is_roll_back)


def activate(store: Store, id_or_path: str | Path) -> Model:
    """The model is loaded in full first, so one that cannot be used never becomes active."""
    model = resolve_model(store, id_or_path)
    require_working_patterns(model)
    register(store, model, activate=True)
    return model


def keep(db: Writer, model: Model) -> None:
    """Stores the model. It overwrites a stored copy, which repairs a corrupt one."""
    content = model_to_bytes(model)
    # What cannot be read back must never become the only copy.
    if model_from_bytes(content, f"the model {model.id}, as written,").id != model.id:
        raise ModelFileError(
            f"the model {model.id} does not read back as it was written, and was not registered"
        )
    db.models.put(model.id, content, _details(model), datetime.now(UTC))


def _details(model: Model) -> dict[str, Any]:
    metadata = model.metadata.model_dump(mode="json")
    return {"stocks": len(model.tickers), "terms": len(model.terms), "metadata": metadata}


def require_folder(out: Path | None) -> None:
    """Checked before the work begins, which can take minutes."""
    if out and not out.parent.is_dir():
        raise InputError(f"cannot write {out}: the folder {out.parent} does not exist")


def register_and_save(store: Store, model: Model, out: Path | None, activate: bool) -> None:
    """Tries both places, so that a full disk under one of them does not lose the model."""
    try:
        register(store, model, activate, just_made=True)
    except UnavailableError as error:
        if out is None:
            raise
        try:
            save_model(model, out)
        except OSError:
            raise error from None
        raise UnavailableError(f"the model was written to {out}, but not registered: {error}") from error
    try:
        if out:
            save_model(model, out)
    except OSError as error:
        state = "registered and active" if activate else "registered"
        raise InputError(
            f"cannot write {out}: {error.strerror}. The model is not lost: it is {state} as {model.id}"
        ) from None


# When the serving model is due to be adapted again.


class ActivationNote(BaseModel, frozen=True):
    """What was stored when `model` began to serve.

    `chosen` is the model that a user or a challenge chose: `model` itself, unless the schedule adapted it from that.
    `unpriced` are the listed stocks that had no close on `priced_until`.
    """

    model: str
    chosen: str
    is_roll_back: bool
    list_digest: str
    priced_until: date | None
    unpriced: list[str]


def note_activation(db: Writer, model_id: str, chosen: str | None = None, is_roll_back: bool = False) -> None:
    """Call it as the model is activated. Only the schedule's own adaptations have another as `chosen`."""
    last = _priced_until(db)
    note = ActivationNote(
        model=model_id,
        chosen=chosen or model_id,
        is_roll_back=is_roll_back,
        list_digest=list_digest(db),
        priced_until=last,
        unpriced=sorted(_listed(db) - _priced_on(db, last)),
    )
    db.cursors.put(_NOTE, note.model_dump(mode="json"))


def activation_of(db: Reader, model_id: str) -> ActivationNote | None:
    """None for a model that was activated under schema 0001 or 0002, or that serves by default."""
    note = db.cursors.get(_NOTE)
    return ActivationNote.model_validate(note) if note.get("model") == model_id else None


def chosen_id(db: Reader, serving_id: str) -> str:
    note = activation_of(db, serving_id)
    return note.chosen if note else serving_id


def is_rolled_back(db: Reader, serving_id: str) -> bool:
    note = activation_of(db, serving_id)
    return note is not None and note.is_roll_back


def reason_to_adapt(db: Reader, serving: Model) -> str | None:
    """Months go by the stored prices, so neither a wrong clock nor a dead source brings an adaptation about."""
    note, last, listed = activation_of(db, serving.id), _priced_until(db), _listed(db)
    is_new_list = note.list_digest != list_digest(db) if note else listed != set(serving.tickers)
    if listed and is_new_list:
        return "the stock list has changed"
    before = (note.priced_until if note else None) or serving.metadata.stocks_as_of
    if last and last.replace(day=1) > before:
        return "a new month has begun"
    if note and note.chosen != note.model and _priced_on(db, last).intersection(note.unpriced):
        return "prices have come for stocks that had none"
    return None


def list_digest(db: Reader) -> str:
    """Of all that an adaptation takes from the list. Spans of membership are read afresh for each forecast."""
    labels = [(stock.ticker, stock.name, stock.sector, stock.aliases) for stock in db.stocks()]
    return sha256(repr(labels).encode()).hexdigest()


def _listed(db: Reader) -> set[str]:
    return {stock.ticker for stock in db.stocks() if not is_index(stock.ticker)}


def _priced_until(db: Reader) -> date | None:
    span = db.price_span()
    return span[1] if span else None


def _priced_on(db: Reader, day: date | None) -> set[str]:
    return set(db.bars.adjusted(None, day, day)["ticker"]) if day else set()
