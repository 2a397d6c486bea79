"""What a reader must know before trusting a backtest's figures."""

from collections.abc import Iterator

import pandas as pd

from newsfactor.backtest.study import Study
from newsfactor.backtest.verdict import NO_FORECAST, Seen
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.horizons import CLOSE_TO_CLOSE
from newsfactor.messages import Caveat, first_few, option
from newsfactor.model.metadata import Metadata, Span
from newsfactor.scoring.scores import BothHorizons
from newsfactor.scoring.trading_metrics import REFERENCE_INDEX

INDICES = {REFERENCE_INDEX: "S&P 500", "^DJI": "DJIA", "^IXIC": "Nasdaq"}
NO_OPEN_TO_CLOSE_FORECAST = Caveat("no_open_to_close_forecast", NO_FORECAST)
# Public news has not been seen to call the trading hours nearly this well.
_TOO_ACCURATE = 0.58
_NOTABLE_MISSING_OPENS = 0.01
_NAMED = 5


def how_seen(metadata: Metadata, days: pd.DatetimeIndex) -> Seen:
    validated = _within(days, metadata.validation)
    fitted = (metadata.train, *(prior.seen for prior in metadata.priors))
    if any(_within(days, span) for span in fitted) or (validated and metadata.plan.refit):
        return "fitted"
    return "validated" if validated else "unseen"


def overlap_caveats(metadata: Metadata, days: pd.DatetimeIndex) -> Iterator[Caveat]:
    remedy = f"Test after {metadata.seen_until}, or use {option('walk_forward')}."
    if count := _within(days, metadata.train):
        yield Caveat(
            "overlaps_training",
            f"The period overlaps the model's training days ({metadata.train}) on {count} of {len(days)} days, "
            f"which flatters every score. {remedy}",
        )
    if count := _within(days, metadata.validation):
        use = "The model was refitted on them" if metadata.plan.refit else "Its settings were chosen on them"
        yield Caveat(
            "overlaps_validation",
            f"The period overlaps the model's validation days ({metadata.validation}) on {count} of {len(days)} "
            f"days. {use}, so the scores are optimistic. {remedy}",
        )
    yield from prior_caveats(metadata, days)
    if metadata.adapted_from and days[0].date() <= metadata.stocks_as_of:
        yield Caveat(
            "overlaps_adapting",
            f"The stock list and factor exposures come from prices up to {metadata.stocks_as_of}, which is a little "
            f"look-ahead. Adapt with {option('end')} before the period to avoid it.",
        )
    if days[0].date() < metadata.train.first:
        yield Caveat(
            "before_training",
            f"The period begins before the model's training days ({metadata.train}). Nobody could have had this "
            "model then.",
        )


def prior_caveats(metadata: Metadata, days: pd.DatetimeIndex) -> Iterator[Caveat]:
    for prior in metadata.priors:
        if count := _within(days, prior.seen):
            yield Caveat(
                "overlaps_prior",
                f"The model started from {prior.id}, which had learned from {count} of these {len(days)} days. "
                "That flatters every score.",
            )


def data_caveats(study: Study, asked: Span, tickers: tuple[str, ...], synthetic: bool) -> Iterator[Caveat]:
    market = study.market
    if synthetic:
        yield Caveat(
            "synthetic", "The model was trained on synthetic data. Nothing here is about a real market."
        )
    if count := len(trading_calendar().days(asked.first, asked.last)) - len(market.days):
        yield Caveat(
            "days_left_out",
            f"Left out because they have no prices, or lie outside the stored news: {count} trading days of {asked}.",
        )
    if count := len(market.days) - len(study.days):
        yield Caveat(
            "days_without_news",
            f"No news on {count} of {len(market.days)} days. Those have no forecast to score, and the strategies "
            "hold cash on them.",
        )
    if absent := sorted(set(tickers) - set(market.tickers)):
        yield Caveat(
            "stocks_without_prices",
            f"Left out for lack of prices: {len(absent)} of the model's {len(tickers)} stocks "
            f"({first_few(absent, _NAMED)}).",
        )
    splits = market.suspected_splits.loc[market.days].stack()
    if named := [f"{ticker} on {day.date()}" for day, ticker in splits.index[splits]]:
        yield Caveat(
            "suspected_splits", f"Left out as suspected splits, not returns: {first_few(named, _NAMED)}."
        )
    yield from _open_caveats(study, synthetic)
    yield from _skill_without_news_caveats(study)
    yield from _benchmark_caveats(study)


def _open_caveats(study: Study, synthetic: bool) -> Iterator[Caveat]:
    if not study.market.has_opens:
        yield Caveat(
            "no_opens",
            "There are no opening prices, so the open-to-close scores, all strategies and the portfolios that trade "
            "daily are left out. Close-to-close accuracy alone says nothing of profit.",
        )
        return
    has_close, has_open = (returns.notna().to_numpy() for returns in study.market.returns)
    share = (has_close & ~has_open).sum() / max(has_close.sum(), 1)
    if share >= _NOTABLE_MISSING_OPENS:
        yield Caveat("missing_opens", f"{share:.0%} of the prices have no open, and are not traded.")
    if not study.has_open_to_close_calls:
        yield NO_OPEN_TO_CLOSE_FORECAST
    accuracy = study.accuracy["model"].open_to_close
    if not synthetic and accuracy and (accuracy.low or 0) > _TOO_ACCURATE:
        yield Caveat(
            "too_good",
            f"An open-to-close accuracy of {accuracy.value:.0%} is more often a leak than skill. Check the news's "
            "times and time zone with `newsfactor status`.",
        )


def _skill_without_news_caveats(study: Study) -> Iterator[Caveat]:
    for horizon, skill in study.skill.items():
        gains = (row[horizon] for row in study.gain_from_news.values())
        from_news = any(gain and gain.above_zero for gain in gains)
        if getattr(study.verdict, horizon).answer == "yes" and skill.uses_prices and not from_news:
            source = "quotes and past prices" if study.quotes and horizon == CLOSE_TO_CLOSE else "past prices"
            yield Caveat(
                "skill_without_news",
                f"From {horizon.replace('_', ' ')}, the model is not clearly better with news than without. Its skill "
                f"there may come from {source} alone.",
            )


def _benchmark_caveats(study: Study) -> Iterator[Caveat]:
    missing = [f"{name} ({ticker})" for ticker, name in INDICES.items() if ticker not in study.daily_returns]
    if missing:
        sharpe = (
            "" if REFERENCE_INDEX in study.daily_returns else " So are Sharpe ratios, which need the S&P 500."
        )
        yield Caveat("missing_indices", f"Left out for lack of index prices: {', '.join(missing)}.{sharpe}")
    unfitted = {
        "the AR and regression baselines": study.accuracy["ar_r"] == BothHorizons(None, None),
        "the minimum-variance portfolios": "mvp_bah" not in study.daily_returns,
    }
    if parts := [part for part, left_out in unfitted.items() if left_out]:
        yield Caveat(
            "short_price_history", f"Left out for lack of earlier prices to fit: {' and '.join(parts)}."
        )


def _within(days: pd.DatetimeIndex, span: Span) -> int:
    return int(((days >= pd.Timestamp(span.first)) & (days <= pd.Timestamp(span.last))).sum())
