"""Events of a company's results and guidance, and of its shares. `@` is the company, and `#` any other.

The rewrites have made `pct12p5` of 12.5%, `dollars` or `billions` of a sum, and one word of `pricetarget`.
"""

from newsfactor.news.patterns.pieces import (
    ABOVE,
    BEATS,
    BELOW,
    CUTS,
    FALLS,
    MISSES,
    RAISES,
    RISES,
    any_of,
    either,
    event,
    gap,
    near,
)
from newsfactor.news.rules import Event

_ESTIMATES = any_of(
    "estimates? ests? expectations? forecasts? views? street wall_st consensus targets? expected"
)
_OUTLOOK = any_of("outlook guidance forecasts? views? guide projections?")
_RESULTS = any_of(
    "profits? earnings eps revenues? revs? sales results? income net ffo quarter comps deliveries q[1-4]"
)
_WHICH = any_of("""
    quarterly annual net adj adjusted operating core q[1-4] [1-4]q first second third fourth 1st 2nd 3rd 4th quarter
    qtr fiscal full year fy\\d* 20\\d\\d a its
""")
_SOME = f"(?: {_WHICH}){{0,4}}"
_REPORTS = any_of("reports posts announces delivers")
_FORESEES = any_of("sees forecasts expects projects predicts")
_STRONG = any_of("strong stronger upbeat rosy robust bullish solid bright")
_WEAK = any_of(
    "weak weaker soft downbeat gloomy disappointing dismal tepid light cautious bleak tough slower grim"
)
_BY_A_BROKER = rf" (?:pricetarget|#(?: [^ ,]+)? (?:{RAISES}|{CUTS})) "

_BETWEEN = any_of("""
    s shares? shrs stocks? price is are was were just now trading trades? traded moving moves? edges? ticks? set_to
    extends? ticking sharply slightly further also again us listed
""")
_SHARES = either(rf" @(?: {_BETWEEN}){{0,4}}", rf" @{gap(14)} (?:shares|shrs|stock)(?: {_BETWEEN}){{0,2}}")
# A company that is only tagged stands before its sentence, whose first word may be any name for it.
_ANY_NAME = either(_SHARES, r"^ @ [^ #|,]+")
_OUT_OF_HOURS = any_of(
    "pre_?market before_the_bell after_hours after_the_bell (?:extended|late)_trad(?:e|ing)"
)
_NOT_A_PRICE = rf" @(?: s)?{near(1)} (?:{_RESULTS}|prices|orders|shipments|traffic) (?:{RISES}|{FALLS}) "
_OVER_A_LONGER_TIME = any_of("""
    this_(?:week|month|year) in_20\\d\\d since ytd past (?:from|off)_(?:\\w+_){0,3}(?:highs?|lows?|peak) months years
    weeks in_a_(?:week|month|year) (?:is|are|was|were)_(?:\\w+_)?(?:up|down) to_buy time why here_s upside downside
    in_(?:january|february|march|april|may|june|july|august|september|october|november|december)
""")


def _outlook(moves: str) -> tuple[str, ...]:
    return rf" @{gap(14)} {moves}{near(5)} {_OUTLOOK}", rf" @{gap(10)} {_OUTLOOK} {moves}"


def _share_moves(way: str, sign: int, moves: str, sharp_moves: str, movers: str) -> tuple[Event, ...]:
    """A sentence that gives a percentage counts by that alone."""
    before_percentage = rf"{_ANY_NAME} {moves}{near(3)} "
    is_stated = either(before_percentage + "pct", _NOT_A_PRICE)
    return (
        Event(
            name=f"shares {way} by a stated percentage",
            prior=0.6 * sign,
            pattern=before_percentage,
            unless=either(_NOT_A_PRICE, f" {_OVER_A_LONGER_TIME} "),
            states_size=True,
        ),
        event(f"shares {way}", 0.4 * sign, rf"{_SHARES} {moves}", unless=is_stated),
        event(f"shares {way} sharply", 0.7 * sign, rf"{_SHARES} {sharp_moves}", unless=is_stated),
        event(
            f"shares {way} out of hours",
            0.5 * sign,
            rf"{_SHARES} {moves}{gap(8)} {_OUT_OF_HOURS}",
            rf"{_OUT_OF_HOURS}.*{_SHARES} {moves}",
            rf" @ .* {moves}{near(3)} {_OUT_OF_HOURS}",
            rf" @ .*{_OUT_OF_HOURS} {movers}",
            unless=before_percentage + "pct",
        ),
        event(
            f"shares {way} on results",
            0.4 * sign,
            rf"{_SHARES} {moves}{gap(9)} (?:{_RESULTS}|{_OUTLOOK})",
            unless=is_stated,
        ),
    )


_EARNINGS = (
    event(
        "results beat estimates",
        0.5,
        rf" @{gap(14)} (?:{BEATS}|{ABOVE}){near(4)} {_ESTIMATES}",
        rf" @{gap(10)} {_RESULTS}{near(3)} (?:beats?|tops)",
        rf" @{gap(8)} (?:(?:better|higher|stronger|bigger) than expected|surprise profit)",
        r" @ beats",
    ),
    event(
        "results miss estimates",
        -0.9,
        rf" @{gap(14)} (?:{MISSES}|{BELOW}){near(4)} {_ESTIMATES}",
        rf" @{gap(12)} {_RESULTS}{near(3)} {MISSES}",
        rf" @{gap(8)} (?:(?:worse|lower|weaker|smaller) than expected|disappointing|surprise loss)",
        r" @ (?:misses|disappoints)",
    ),
    event("sales beat estimates", 0.4, rf" @{gap(16)} salesbeat"),
    event("sales miss estimates", -0.7, rf" @{gap(16)} salesmiss"),
    event(
        "results rise",
        0.15,
        rf" @{near(5)} {_RESULTS} (?:{RISES}|improves|doubles|grows)",
        rf" @{near(4)} (?:{RISES} in|higher|record){_SOME} {_RESULTS}",
        rf" @{near(4)} (?:(?:swings|returns) to{_SOME} profit|result improves)",
    ),
    event(
        "results fall",
        -0.25,
        rf" @{near(5)} {_RESULTS} {FALLS}",
        rf" @{near(4)} (?:{FALLS} in|lower){_SOME} {_RESULTS}",
        rf" @{near(4)} (?:(?:swings|slips) to|posts){_SOME} loss",
        rf" @{near(7)} (?:loss|losses|costs|expenses) worsens",
    ),
    event("guidance raised", 0.7, *_outlook(RAISES), unless=_BY_A_BROKER),
    event(
        "guidance cut",
        -1.3,
        *_outlook(either(CUTS, "withdraws|pulls|suspends")),
        rf" @{gap(6)} (?:profit warning|warns{near(5)} (?:{_RESULTS}|{_WEAK}|loss|demand|margins?))",
        unless=_BY_A_BROKER,
    ),
    event(
        "guidance above estimates",
        0.9,
        rf" @{gap(16)} guidesabove",
        rf" @{gap(12)} (?:{_STRONG}{near(3)} {_OUTLOOK}|{_OUTLOOK} {_STRONG}|{_FORESEES} {_STRONG})",
    ),
    event(
        "guidance below estimates",
        -1.3,
        rf" @{gap(16)} guidesbelow",
        rf" @{gap(12)} (?:{_WEAK}{near(4)} {_OUTLOOK}|{_OUTLOOK} {_WEAK}|{_FORESEES}(?: {_WEAK}|{_SOME} loss))",
    ),
    # These have no direction, and tell that a move is coming.
    event(
        "reports results",
        0.0,
        rf" @{gap(3)} {_REPORTS}{near(5)} (?:results|earnings|profit|loss|eps)",
        rf" @{near(3)} (?:q[1-4]|quarterly|quarter|qtr|gaap){near(2)} {_RESULTS}",
        unless=" (?:date|call|webcast|release|to report|to announce|schedules?) ",
    ),
    event("gives guidance", 0.0, rf" @{gap(12)} (?:guidance|outlook|guides\w*)", unless=_BY_A_BROKER),
)

_SOARS = any_of("soar(?:s|ed|ing)? surg(?:es?|ed|ing) jump(?:s|ed)? leaps? (?:sky)?rockets? spikes?")
_PLUNGES = any_of("plung(?:es?|ed|ing) plummet(?:s|ed)? tumbl(?:es?|ed) tanks? crash(?:es)? dives? sinks?")

RESULTS = (
    *(each.model_copy(update={"is_earnings": True}) for each in _EARNINGS),
    *_share_moves("up", 1, RISES, _SOARS, "gainers"),
    *_share_moves("down", -1, FALLS, _PLUNGES, "losers"),
)
