"""The models in the database, and the one that makes forecasts."""

import logging
import re
import threading
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from newsfactor import shipped
from newsfactor.errors import ModelFileError, NotFoundError, UnavailableError
from newsfactor.model.file import load_model, model_from_bytes, model_to_bytes
from newsfactor.model.forecaster import Forecaster
from newsfactor.model.model import Model
from newsfactor.store.reader import Reader
from newsfactor.store.store import Store
from newsfactor.store.writer import Writer

BUNDLED = "bundled"
_ID = re.compile(r"[0-9a-f]{4,64}")
_KEPT_LOADED = 4

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ListedModel:
    """`active` marks the model in use, which is the bundled one until another is activated."""

    id: str
    active: bool
    bundled: bool
    registered_at: datetime | None
    activated_at: datetime | None
    stocks: int
    terms: int
    metadata: dict[str, Any]


def register(store: Store, model: Model, activate: bool) -> None:
    with store.writing() as db:
        keep(db, model)
        if activate and db.models.active_id() != model.id:
            db.models.activate(model.id, datetime.now(UTC))


def activate(store: Store, id_or_path: str | Path) -> Model:
    """The model is loaded in full first, so one that cannot be used never becomes active."""
    model = resolve_model(store, id_or_path)
    register(store, model, activate=True)
    return model


def list_models(store: Store) -> list[ListedModel]:
    """Newest first, the bundled model included."""
    with store.reading() as db:
        records, active = db.models.all(), db.models.active_id()
    bundled = bundled_model()
    rows: list[tuple[str, datetime | None, datetime | None, dict[str, Any]]] = list(records)
    if all(record.id != bundled.id for record in records):
        rows.append((bundled.id, None, None, _details(bundled)))
    return [
        ListedModel(
            each, each == (active or bundled.id), each == bundled.id, registered, activated, **details
        )
        for each, registered, activated, details in rows
    ]


def resolve_model(store: Store, file_or_id: str | Path | None) -> Model:
    """None is the active model, else the bundled one."""
    if file_or_id is not None:
        name = str(file_or_id)
        if Path(name).is_file() or not (name == BUNDLED or _ID.fullmatch(name)):
            return load_model(Path(name))
    with store.reading() as db:
        return find_model(db, str(file_or_id or db.models.active_id() or BUNDLED))


def find_model(db: Reader, name: str) -> Model:
    """By id, the unique start of one, or "bundled". Never by path, so that a request cannot read files."""
    if name == BUNDLED:
        return bundled_model()
    if _ID.fullmatch(name):
        matches = [record.id for record in db.models.all() if record.id.startswith(name)]
        if len(matches) > 1:
            raise NotFoundError(f"{name} is the start of several ids: {', '.join(matches)}", field="id")
        if matches:
            model = model_from_bytes(db.models.content(matches[0]), f"the stored model {matches[0]}")
            if model.id != matches[0]:
                raise ModelFileError(f"the stored model {matches[0]} is corrupt: its content has another id")
            return model
        if bundled_model().id.startswith(name):
            return bundled_model()
    raise NotFoundError(f"there is no model {name[:70]!r}; the list of models shows the ids", field="id")


def keep(db: Writer, model: Model) -> None:
    """Stores the model, or mends the stored copy from this one."""
    db.models.put(model.id, model_to_bytes(model), _details(model), datetime.now(UTC))


def bundled_model() -> Model:
    return _load_once(shipped.BUNDLED_MODEL)


class LoadedModels:
    """The forecasters of a long-running process. Safe to share between threads."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._loaded: dict[str, Forecaster] = {}
        self._serving: Forecaster | None = None

    def active(self, db: Reader) -> Forecaster:
        """If the active model does not load, as when a newer release wrote it, the one before it serves."""
        name = db.models.active_id() or BUNDLED
        with self._lock:
            try:
                self._serving = self.by_id(db, name)
            except ModelFileError as error:
                logger.error("the active model cannot be loaded: %s", error)
                self._serving = self._serving or self._earlier(db)
                if self._serving is None:
                    raise UnavailableError(f"no model can be loaded: {error}") from error
            return self._serving

    def by_id(self, db: Reader, name: str) -> Forecaster:
        with self._lock:
            # Taken out and put back, so that the least recently used come first.
            known = self._loaded.pop(name, None)
            self._loaded[name] = known or Forecaster(find_model(db, name))
            for old in list(self._loaded)[:-_KEPT_LOADED]:
                del self._loaded[old]
            return self._loaded[name]

    def _earlier(self, db: Reader) -> Forecaster | None:
        activated = [(each.activated_at, each.id) for each in db.models.all() if each.activated_at]
        for _, name in sorted(activated, reverse=True):
            with suppress(ModelFileError):
                return self.by_id(db, name)
        return None


_load_once = cache(load_model)


def _details(model: Model) -> dict[str, Any]:
    metadata = model.metadata.model_dump(mode="json")
    return {"stocks": len(model.tickers), "terms": len(model.terms), "metadata": metadata}
