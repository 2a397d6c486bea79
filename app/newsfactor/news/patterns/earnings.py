"""Events of a company's results and guidance. `@` is the company, and `#` any other.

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
from newsfactor.news.text.figures import WIDE_BEAT, WIDE_MISS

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


def _outlook(moves: str) -> tuple[str, ...]:
    return rf" @{gap(26)} {moves}(?: {_WHICH} ,)?{near(5)} {_OUTLOOK}", rf" @{gap(10)} {_OUTLOOK} {moves}"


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
    event("a wide beat", 0.4, rf" @{gap(20)} {WIDE_BEAT}"),
    event("a wide miss", -0.5, rf" @{gap(20)} {WIDE_MISS}"),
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
        rf" @{gap(26)} guidesabove",
        rf" @{gap(12)} (?:{_STRONG}{near(3)} {_OUTLOOK}|{_OUTLOOK} {_STRONG}|{_FORESEES} {_STRONG})",
    ),
    event(
        "guidance below estimates",
        -1.3,
        rf" @{gap(26)} guidesbelow",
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

RESULTS = tuple(each.model_copy(update={"is_earnings": True}) for each in _EARNINGS)
