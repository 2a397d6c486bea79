"""The status as people read it."""

from collections.abc import Iterator
from textwrap import fill

from newsfactor.market.calendar import Gap
from newsfactor.messages import first_few
from newsfactor.operations.status.coverage import Jump, NewsStatus, PriceStatus, StoredRows
from newsfactor.operations.status.overview import ModelStatus, Readiness, Status

_LABEL_WIDTH = 9


def status_text(status: Status) -> str:
    sections = {
        "stocks": [f"{status.stocks:,} listed"],
        "prices": list(_prices(status.prices)) if status.prices else ["none"],
        "news": list(_news(status.news)) if status.news else ["none"],
        "source": [status.grade.text] if status.grade else [],
        "quotes": [_stored(status.quotes, "quotes")],
        "earnings": [_stored(status.earnings, "reports")],
        "model": [_model(status.model) if status.model else "cannot be loaded"],
        "train": [_readiness(status.train)],
        "serve": [_readiness(status.serve)],
    }
    lines = []
    for label, texts in sections.items():
        lines += [(label if row == 0 else "", text) for row, text in enumerate(texts)]
    lines += [("warning", warning.message) for warning in status.warnings]
    indent = " " * (_LABEL_WIDTH + 2)
    return "\n".join(
        fill(f"{label:{_LABEL_WIDTH}}{text}", 110, subsequent_indent=indent, break_on_hyphens=False)
        for label, text in lines
    )


def _model(model: ModelStatus) -> str:
    name = f" ({model.shipped_as})" if model.shipped_as else ""
    return (
        f"{model.id}{name}: {model.preset} preset, {model.stocks:,} stocks as of {model.stocks_as_of}; "
        f"news weights to {model.seen_until}, {model.age_days:,} days old"
    )


def _readiness(readiness: Readiness) -> str:
    if not readiness.ready:
        return f"no: {readiness.detail}"
    return f"{'partly' if readiness.limits else 'yes'}: {readiness.detail}"


def _prices(prices: PriceStatus) -> Iterator[str]:
    indices = f" and {first_few(prices.indices)}" if prices.indices else ", no index"
    yield f"{prices.first} to {prices.last}: {prices.stocks:,} stocks{indices}"
    yield _gaps(prices.gaps)
    yield (
        f"single closes missing: {prices.missing_closes:,}; "
        f"stocks that start late: {prices.start_late:,}, that end early: {prices.end_early:,}"
    )
    if prices.suspected_splits:
        yield f"suspected splits, kept out of training: {_jumps(prices.suspected_splits)}"
    if prices.possible_splits:
        yield f"halved or doubled overnight and kept as real moves, so check them: {_jumps(prices.possible_splits)}"


def _news(news: NewsStatus) -> Iterator[str]:
    low, median, high = news.a_morning
    yield (
        f"{news.first} to {news.last}: {news.articles:,} articles, {news.in_a_window:,} in a morning's window, "
        f"{news.untimed:,} without a time"
    )
    yield f"articles a morning: median {median:,}, from {low:,} to {high:,} on eight days in ten"
    yield _gaps(news.gaps)


def _stored(stored: StoredRows | None, noun: str) -> str:
    if stored is None:
        return "none"
    return f"{stored.first} to {stored.last}: {stored.rows:,} {noun} of {stored.stocks:,} stocks"


def _gaps(gaps: list[Gap]) -> str:
    if not gaps:
        return "no gaps"
    longest_first = sorted(gaps, key=lambda gap: -gap.days)
    spans = [f"{gap.first} to {gap.last}" if gap.days > 1 else gap.first for gap in longest_first]
    return f"trading days missing: {sum(gap.days for gap in gaps):,} ({first_few(spans)})"


def _jumps(jumps: list[Jump]) -> str:
    return first_few(
        [f"{jump.ticker} {jump.day} ({jump.previous_close:g} to {jump.close:g})" for jump in jumps]
    )
