"""Kinds of report on the market. In these sentences a word for a move is `~` and its size."""

from newsfactor.news.patterns.pieces import any_of, either, near
from newsfactor.news.rules import PERCENTAGE, IndexLevels, Report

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

_ROUGHLY = "(?: (?:by|about|around|nearly|almost|over|more than|as much as|another|roughly|~\\S+))*"
_NOT_A_PERIOD = any_of("""
    $ ,_ as_ after_ on_ amid_ ahead_ before_ with_ despite_ following_ and_ but_ while_ today_ overnight_ to_ at_
    pre_?market_ early_ in_(?:early|pre|overnight|asia)
""")
# The size comes straight after the verb ("futures fall 1.2%"), or before it ("set to open 500 points lower").
FUTURES_MOVE = (
    rf"(?P<index>{either(_FUTURES, f'{_US_STOCKS} {_AHEAD}(?: to| for)?(?: open)?')})(?: are| now| point| trade| edge)*"
    rf"(?: ~(?P<verb>[-0-9.]+){_ROUGHLY} (?:{PERCENTAGE}|pts(?P<points>\d+))"
    rf"|{_ROUGHLY} pts(?P<points_first>\d+) ~(?P<verb_last>[-0-9.]+)) {_NOT_A_PERIOD}"
)
# Round figures for the start of each year, to turn points into percent. The last row, for any other, is the Dow's.
_YEARS = (2000, 2003, 2008, 2009, 2013, 2017, 2020, 2022, 2023, 2026)
INDEX_LEVELS = tuple(
    IndexLevels(pattern=pattern, by_year=dict(zip(_YEARS, levels, strict=True)))
    for pattern, levels in {
        "s&p": (1450, 900, 1450, 900, 1450, 2250, 3250, 4750, 3850, 6850),
        "nasdaq": (3700, 1000, 2100, 1200, 2650, 4850, 8750, 16300, 10950, 25250),
        "": (11500, 8300, 13300, 8800, 13100, 19800, 28500, 36300, 33100, 48000),
    }.items()
)
