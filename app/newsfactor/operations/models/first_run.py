"""What `init` does to a database before and after its pulls. A service that is in use keeps its stocks and model."""

from newsfactor.model.model import Model
from newsfactor.operations.models.adapting import adapt_and_register
from newsfactor.operations.models.registry import CURRENT, resolve_model
from newsfactor.progress import Progress
from newsfactor.store.store import Store


def store_default_stocks(store: Store) -> int:
    """Those of `current`, with their sectors, in a database that has no stocks of its own. Gives their number."""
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
    """As it is, or adapted."""
    serving, current = resolve_model(store, None), resolve_model(store, CURRENT)
    return current if current.id in (serving.id, serving.metadata.adapted_from) else None
