"""Kinds of report on the market. In these sentences a word for a move is `~` and its size."""

from newsfactor.news.patterns.pieces import any_of, either, near
from newsfactor.news.rules import Report

_SIZES = {
    1.6: "jump jumps jumped surge surges surged soar soars soared rally rallies rallied leap leaps spike spikes",
    1.0: """rise rises rose rising gain gains gained gaining climb climbs climbed climbing advance advances advanced
        higher up rebound rebounds rebounded bounce bounces recover recovers firm firmer green positive stronger
        improves upbeat strong buoyed lifted boosted beats""",
    0.0: "mixed flat steady unchanged muted subdued changed waver wavers meets",
    -1.0: """fall falls fell falling drop drops dropped dropping slip slips slipped slide slides slid sliding decline
        declines declined lower down dip dips dipped retreat retreats retreated ease eases sag sags red negative
        weaker weak losses worsens stumble stumbles falter falters pressured misses""",
    -1.6: """plunge plunges plunged tumble tumbles tumbled sink sinks sank slump slumps slumped plummet plummets dive
        dives crash crashes tank tanks skid skids selloff""",
}
MOVE_SIZES = {word: size for size, words in _SIZES.items() for word in words.split()}

_INDEX = any_of("wall_st(?:reet)? dow(?:_jones)? s&p(?:_500)? nasdaq(?:_100)? russell(?:_2000)?")
_SHARES = any_of("stocks shares markets? equities indexes indices bourses")
_US_STOCKS = either(_INDEX, f"(?:^|,| us) ?{any_of('stocks stock_market equities')}", f"us {_SHARES}")
_FUTURES = either(f"(?:{_INDEX}|stocks?|equity|index|us|e mini) futures?", "(?:^|,) ?futures")
_AHEAD = any_of("set poised seen expected likely headed heads? points? looks? eyes? indicated to_open")
_CLOSES = any_of("close[sd]? closing ends? ended finish(?:es|ed)? settles? posts? logs? notch(?:es)? snaps?")
_EUROPE = either(
    f"(?:europe|european|uk|german|britain s|euro zone) {_SHARES}", any_of("ftse(?:_100)? dax stoxx(?:_600)?")
)
_ASIA = either(f"(?:asia|asian|japan|tokyo|china|hong kong|hk) {_SHARES}", any_of("nikkei hang_seng"))
_ECONOMY = any_of("""
    unemployment jobless(?:ness)? inflation cpi ppi pce consumer_prices producer_prices layoffs job_cuts payrolls
    nonfarm retail_sales gdp economy consumer_confidence consumer_sentiment durable_goods housing_starts hiring
    jobs_report recession tariffs bankruptcies defaults delinquencies foreclosures deficit charge_offs initial_claims
""")
# A figure with another country's name before it says little of the US market.
_OPENING = "(?:^|,|us|as|after)"
_OF_THE_US = any_of("the us weekly initial core annual corporate mortgage loan credit card trade budget tech")


def _report(name: str, prior: float, *subjects: str, within: int = 3) -> Report:
    return Report(name=name, prior=prior, pattern=rf"(?:^| ){either(*subjects)}(?: ,)?{near(within)} ")


# The first kind is what the edge in direction rests on, and a source is graded by.
REPORTS = (
    _report("US futures", 0.45, _FUTURES, f"{_US_STOCKS} {_AHEAD}", within=4),
    _report("the US close", 0.0, f"{_US_STOCKS}{near(2)} {_CLOSES}"),
    _report("European shares", 0.1, _EUROPE),
    _report("Asian shares", 0.03, _ASIA),
    _report("world shares", 0.1, f"(?:global|world) {_SHARES}"),
    _report("US shares", 0.15, _US_STOCKS, within=2),
    _report("the fear gauge", 0.25, any_of("vix volatility fear_gauge fear_index")),
    _report("the economy", 0.3, f"{_OPENING}(?: {_OF_THE_US}){{0,2}} ?{_ECONOMY}"),
    _report("oil", 0.02, f"(?:^|,) ?{any_of('oil crude brent wti')}", within=2),
)
