"""From intervals to plain words: is there skill on each horizon, and does any of it survive costs?

Nine claims are tried: direction and ranking on each horizon, and four strategies and the limit orders after costs.
Each needs its 99% intervals above zero, which luck brings about once in 200, so luck gets any of them through at
most 4.5% of the time. A claim must clear two bars, which can only lower that. The second is the placebo: a forecast
that merely leans the way the market went, or toward the stocks that did well, does just as well when shuffled.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from newsfactor.backtest.quote_study import NewsAndQuotes
from newsfactor.market.horizons import CLOSE_TO_CLOSE, OPEN_TO_CLOSE
from newsfactor.scoring.intervals import Estimate

LEVEL = 0.99
FEWEST_JUDGED_DAYS = 30
NO_FORECAST = "No open-to-close forecast. A model gives one only if it showed skill there in validation."

Answer = Literal["yes", "no", "in_sample", "too_few_days", "no_prices"]
# What the model's training did with any of the tested days.
Seen = Literal["unseen", "validated", "fitted"]
_STRATEGY_NAMES = {
    "model": "the paper's strategy",
    "long_only": "long-only",
    "long_short": "long-short",
    "top_k": "top-k",
}
_SKILLS = {
    "direction": "calls the direction better than always-up",
    "ranking": "ranks the stocks better than guessing",
}
_FITTED = "In sample: the model was trained on some of these days, so its scores are no evidence of skill."
_UNANSWERED: dict[Answer, str] = {
    "no_prices": "Cannot say: the prices needed for it are missing.",
    "too_few_days": f"Cannot say: it takes at least {FEWEST_JUDGED_DAYS} days with news and prices.",
    "in_sample": "Cannot say: the scores beat chance, but in sample, on days that the model was trained on.",
}


@dataclass(frozen=True)
class Claim:
    """Daily gains, with 99% intervals: over the plain benchmark, and over the model with its days shuffled."""

    over_benchmark: Estimate | None
    over_placebo: Estimate | None

    @property
    def holds(self) -> bool:
        return all(gain is not None and gain.above_zero for gain in (self.over_benchmark, self.over_placebo))


@dataclass(frozen=True)
class ClaimEvidence:
    days: int
    claims: Mapping[str, Claim]
    has_calls: bool = True

    @property
    def upheld(self) -> list[str]:
        return [name for name, claim in self.claims.items() if claim.holds]


@dataclass(frozen=True)
class LimitEvidence:
    """`beats_controls` only words a claim that holds, and so is no further try.

    `quoted_days` counts the mornings with quotes, and `has_quoted_orders` says whether any of them had limits.
    """

    days: int
    cost_bps: float
    has_orders: bool = False
    claim: Claim = Claim(None, None)
    beats_controls: bool = False
    quoted_days: int = 0
    has_quoted_orders: bool = False


@dataclass(frozen=True)
class Finding:
    answer: Answer
    text: str
    claims: Mapping[str, Claim]


@dataclass(frozen=True)
class Verdict:
    headline: str
    close_to_close: Finding
    open_to_close: Finding
    after_costs: Finding
    limit_orders: Finding


def judge(
    skill: Mapping[str, ClaimEvidence],
    profit: ClaimEvidence,
    limits: LimitEvidence,
    cost_bps: float,
    seen: Seen,
    quotes: NewsAndQuotes | None = None,
) -> Verdict:
    """`skill` holds the evidence for each horizon, and `profit` that for the strategies after costs."""

    def finding(evidence: ClaimEvidence, found: bool, yes: str, no: str) -> Finding:
        answer: Answer
        if evidence.days < FEWEST_JUDGED_DAYS:
            answer = "too_few_days" if evidence.days else "no_prices"
        elif found:
            answer = "in_sample" if seen == "fitted" else "yes"
        else:
            answer = "no"
        return Finding(answer, _UNANSWERED.get(answer, yes if found else no), evidence.claims)

    def skill_finding(horizon: str, also: list[str], remark: str) -> Finding:
        shown = [_SKILLS[name] for name in skill[horizon].upheld] or also
        return finding(
            skill[horizon],
            bool(shown),
            f"Yes. The model {' and '.join(shown)}, and neither luck nor the market's trend explains it. {remark}",
            "No evidence. Neither its up and down calls nor its ranking of stocks is clearly better than guessing. "
            "This many days cannot rule out a small edge.",
        )

    cost = f"{cost_bps:g} bp a side"
    survivors = ", ".join(_STRATEGY_NAMES[name] for name in profit.upheld)
    after_costs = finding(
        profit,
        bool(survivors),
        f"Yes. At {cost}, these make money, and by more than luck or a rising market explains: {survivors}.",
        f"No evidence. At {cost}, no strategy clearly makes more money than luck or a rising market explains.",
    )
    close_to_close = skill_finding(
        CLOSE_TO_CLOSE, [], "This includes the overnight gap, which an order at the open cannot earn."
    )
    if quotes and close_to_close.answer == "yes":
        close_to_close = replace(close_to_close, text=f"{close_to_close.text} {_share_of_news(quotes)}")
    # A profit beyond the placebo's is skill on the horizon traded, even if the other two claims miss it.
    open_to_close = skill_finding(
        OPEN_TO_CLOSE, ["picks trades that pay"] if survivors else [], "These hours can be traded."
    )
    if not skill[OPEN_TO_CLOSE].has_calls:
        text = f"{open_to_close.text} {NO_FORECAST}" if survivors else NO_FORECAST
        open_to_close = replace(open_to_close, text=text)
    limit_orders = finding(
        ClaimEvidence(limits.days, {"profit": limits.claim}), limits.claim.holds, *_limit_texts(limits)
    )
    headline = _headline(close_to_close.answer, open_to_close.answer, after_costs.answer, cost)
    if limit_orders.answer == "in_sample":
        headline = _FITTED
    elif limit_orders.answer == "yes":
        headline = _headline_with_limits(close_to_close.answer, after_costs.answer, headline, limits.cost_bps)
    if seen == "validated" and "yes" in (close_to_close.answer, open_to_close.answer, limit_orders.answer):
        headline += " It is optimistic: the model was tuned on these days."
    if quotes and "yes" in (close_to_close.answer, after_costs.answer, limit_orders.answer):
        headline += " The model used pre-market quotes as well as news."
    return Verdict(headline, close_to_close, open_to_close, after_costs, limit_orders)


def _share_of_news(quotes: NewsAndQuotes) -> str:
    """In figures, since a gain can be clear and still be next to nothing."""
    gain = quotes.gain_from_news.accuracy.close_to_close
    assert gain
    return (
        "Pre-market quotes already show much of that gap. On days with quotes, adding the news changed accuracy by "
        f"{100 * gain.value:+z.1f} points."
    )


def _limit_texts(limits: LimitEvidence) -> tuple[str, str]:
    """For yes, and for no."""
    cost = f"{limits.cost_bps:g} bp a side"
    controls = "the same orders placed without that morning's news"
    share = (
        f"They beat {controls}, so the news helps."
        if limits.beats_controls
        else f"They do not clearly beat {controls}, so the news may not be the reason."
    )
    if not limits.has_orders:
        case = "with quotes or without" if limits.quoted_days else "from the news alone"
        if limits.quoted_days == limits.days > 0:
            case = "on mornings with quotes"
        no = f"No evidence. The model gave no limit prices {case}. It gives them only if they paid in validation."
    elif limits.claim.over_benchmark is None:
        no = f"No evidence. Orders filled on fewer than {FEWEST_JUDGED_DAYS} days, which is too few to judge."
    else:
        no = f"No evidence. At {cost}, their fills do not clearly earn more than the market's move explains."
    yes = f"Yes. At {cost}, their fills earn more than the market's move explains. {share}"
    if limits.has_orders and limits.quoted_days and not limits.has_quoted_orders:
        unserved = f"The model gave no limit prices on the {limits.quoted_days:,} mornings with quotes."
        return f"{yes} {unserved}", f"{no} {unserved}"
    return yes, no


def _headline_with_limits(close_to_close: Answer, after_costs: Answer, without: str, cost_bps: float) -> str:
    if after_costs == "yes":
        return f"{without} Limit orders in the opening auction pay too."
    skill = "of skill from close to close, and " if close_to_close == "yes" else ""
    return (
        f"There is evidence {skill}that limit orders in the opening auction survive costs of {cost_bps:g} bp a side. "
        "There is none that market orders pay."
    )


def _headline(close_to_close: Answer, open_to_close: Answer, after_costs: Answer, cost: str) -> str:
    if "in_sample" in (close_to_close, open_to_close, after_costs):
        return _FITTED
    if after_costs == "yes":
        return f"There is evidence of skill that can be traded, and it survives costs of {cost}."
    if open_to_close == "yes":
        return f"There is evidence of skill from open to close, but not that it survives costs of {cost}."
    if close_to_close == "yes" and open_to_close == "no":
        return "There is evidence of skill from close to close, but none in the hours that can be traded."
    if close_to_close == "yes":
        return (
            "There is evidence of skill from close to close. There is too little to say if it can be traded."
        )
    if "no" in (close_to_close, open_to_close):
        return "There is no evidence of skill in this period."
    return "There are too few days to judge."
