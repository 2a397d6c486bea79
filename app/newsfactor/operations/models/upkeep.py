"""When the serving model is to be adapted again unasked. A note made at each activation says what has changed since."""

from datetime import date
from hashlib import sha256

from pydantic import BaseModel

from newsfactor.market.securities import is_index
from newsfactor.model.model import Model
from newsfactor.store.reader import Reader
from newsfactor.store.writer import Writer

_NOTE = "activation"


class Activation(BaseModel, frozen=True):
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
    note = Activation(
        model=model_id,
        chosen=chosen or model_id,
        is_roll_back=is_roll_back,
        list_digest=list_digest(db),
        priced_until=last,
        unpriced=sorted(_listed(db) - _priced_on(db, last)),
    )
    db.cursors.put(_NOTE, note.model_dump(mode="json"))


def activation_of(db: Reader, model_id: str) -> Activation | None:
    """None for a model that an earlier release activated, or that serves by default."""
    note = db.cursors.get(_NOTE)
    return Activation.model_validate(note) if note.get("model") == model_id else None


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
    return set(db.price_rows(None, day, day)["ticker"]) if day else set()
