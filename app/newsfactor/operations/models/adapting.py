"""Adapts a model to the stored stocks, and sets up a new database with `current` for `init`."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from newsfactor.dataset.loading import StoredData
from newsfactor.errors import InputError, ModelFileError, NotFoundError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.exposures import MIN_PRICE_DAYS
from newsfactor.market.panel import price_caveats
from newsfactor.market.records import Stock, is_index
from newsfactor.messages import Caveat, Progress, silent
from newsfactor.model.model import Model
from newsfactor.operations.models.registry import (
    CURRENT,
    chosen_id,
    find_model,
    register,
    register_and_save,
    require_folder,
    resolve_model,
    serving_name,
)
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader
from newsfactor.training.adapting import ADAPTING_DAYS, adapt

_NAMED = 20


def adapt_and_register(
    store: Store,
    model: Model,
    out: Path | None = None,
    activate: bool = False,
    progress: Progress = silent,
    until: date | None = None,
) -> Model:
    require_folder(out)
    with store.reading() as db:
        adapted = adapt_to_stored(db, model, progress, until)
    register_and_save(store, adapted, out, activate)
    return adapted


def adapt_to_stored(
    db: Reader, model: Model, progress: Progress = silent, until: date | None = None
) -> Model:
    known = [model]
    # It knows since when the stored list has been in use. One that does not load must still be replaceable.
    with suppress(ModelFileError, NotFoundError):
        known.append(find_model(db, serving_name(db)))
    known = [each.following(db.ticker_history()) for each in known]
    adapted, caveats = adapt_to(db, known[0], until, known)
    _warn(caveats, progress)
    return adapted


def adapt_to(
    db: StoredData, model: Model, until: date | None = None, known: Sequence[Model] | None = None
) -> tuple[Model, list[Caveat]]:
    """For the listed stocks, or all that have prices if none are listed. Later prices than `until` are not used."""
    span, prices = db.price_span(), None
    if span and span[0] <= (last := min(span[1], until or span[1])):
        prices = db.prices(max(trading_calendar().previous_day(last, ADAPTING_DAYS), span[0]), last)
    priced = [] if prices is None else [Stock(ticker) for ticker in prices.closes]
    stocks = [stock for stock in db.stocks() or priced if not is_index(stock.ticker)]
    if not stocks:
        raise InputError("there are no stocks to adapt the model to; import stocks or prices first")

    tickers = [stock.ticker for stock in stocks]
    returns = {} if prices is None else prices.close_to_close().count()
    caveats = [] if prices is None else list(price_caveats(prices, tickers))
    if few := [ticker for ticker in tickers if returns.get(ticker, 0) < MIN_PRICE_DAYS]:
        message = (
            f"{len(few)} of {len(stocks)} stocks have few prices or none, and start from the model's own values or "
            f"their sector's: {' '.join(few[:_NAMED])}{' ...' if len(few) > _NAMED else ''}"
        )
        caveats.append(Caveat("short_price_history", message))
    return adapt(model, stocks, prices, known), caveats


def confirm_stocks(store: Store, progress: Progress) -> Model:
    """Adapts the serving model to the stored list, taken as current up to the last prices, and activates that."""
    with store.reading() as db:
        chosen = find_model(db, chosen_id(db, serving_name(db))).following(db.ticker_history())
        adapted, caveats = adapt_to(db, chosen, known=())
    _warn(caveats, progress)
    register(store, adapted, activate=True, just_made=True)
    return adapted


def store_default_stocks(store: Store) -> int:
    """Stores the stocks of `current` in a database that has none, and gives their number."""
    current = _current_if_it_serves(store)
    with store.writing() as db:
        if current is None or db.stocks() or db.price_span():
            return 0
        db.put_stocks(current.stocks())
    return len(current.tickers)


def adapt_current(store: Store, progress: Progress) -> str:
    """Gives what was done, in words."""
    current = _current_if_it_serves(store)
    if current is None:
        return (
            f"The model {resolve_model(store, None).id} goes on serving. "
            "`newsfactor adapt --model current --activate` would replace it."
        )
    adapted = adapt_and_register(store, current, activate=True, progress=progress)
    return f"Adapted `current` to {len(adapted.tickers):,} stocks. It serves as {adapted.id}."


def _current_if_it_serves(store: Store) -> Model | None:
    """`current`, if it or an adaptation of it is the serving model."""
    with store.reading() as db:
        name = chosen_id(db, serving_name(db))
    chosen, current = resolve_model(store, name), resolve_model(store, CURRENT)
    return current if current.id in (chosen.id, chosen.metadata.adapted_from) else None


def _warn(caveats: Sequence[Caveat], progress: Progress) -> None:
    for caveat in caveats:
        progress(f"warning: {caveat.message}")
