"""Prepares a sentence for the patterns of events. `@` is the company, `#` any other, and `|` ends its part."""

from newsfactor.news.companies.subjects import ASIDE_MARK, TICKER_MARK
from newsfactor.news.patterns.pieces import ABOVE, BEATS, BELOW, FALLS, MISSES, RISES, any_of, near, rewrite

_LEGAL = any_of(
    "inc incorporated corp corporation co company cos holdings? group ltd plc nv com technologies"
)
_SALES = any_of("revenues? revs? sales")
_FORESEES = any_of("sees forecasts expects guides projects predicts outlook guidance forecast")

FOCUS_REWRITES = (
    rewrite(rf" {ASIDE_MARK}\w+", ""),
    rewrite(rf" @(?: @|(?: ,)? {_LEGAL})+ ", " @ "),
    rewrite(rf" (?:#|{TICKER_MARK}\w+ #)(?: #|(?: ,)? {_LEGAL})+ ", " # "),
    rewrite(r" (?:shares|stock) (?:of|in) @ ", " @ shares "),
    # In "Acme, Bolt and Cask fall" each of them falls.
    rewrite(rf"(?: #(?: ,| and)+)* @(?:(?: ,| and)+ #)+ ({RISES}|{FALLS}|shares|stocks?) ", r" @ \1 "),
    rewrite(rf" {any_of('while whereas rivals? unlike')} ", " | "),
    rewrite(rf" (?:fails?|failed) to (?:{BEATS}|meet) ", " misses "),
    rewrite(" up to ", " upto "),
    # What a company foresees is guidance, and no result.
    rewrite(rf" {_FORESEES}({near(9)}) (?:{BEATS}|{ABOVE}|shines|impresses) ", r" guidesabove\1 , "),
    rewrite(rf" {_FORESEES}({near(9)}) (?:{MISSES}|{BELOW}) ", r" guidesbelow\1 , "),
    rewrite(rf" view {ABOVE} ", " guidesabove , "),
    rewrite(rf" view {BELOW} ", " guidesbelow , "),
    # Sales are told apart from profit, since a report often has one beat and the other miss.
    rewrite(rf" (?:{_SALES}{near(3)} (?:{BEATS}|{ABOVE})|{BEATS} on {_SALES}) ", " sales salesbeat , "),
    rewrite(rf" (?:{_SALES}{near(3)} (?:{MISSES}|{BELOW})|{MISSES} on {_SALES}) ", " sales salesmiss , "),
)

_MAYBE = any_of("""
    perhaps preview could might should may_(?:be|have|see|soon|not) reasons? what_to_(?:expect|know|watch) here_s_what
    (?:expected|likely|poised|set)_to_(?:beat|miss|report|rise|fall|decline|grow) will_(?:beat|miss)
    ahead_of_(?:its_)?(?:q[1-4]_)?earnings
""")
_LONG_AGO = any_of("last_(?:week|year|month) year_to_date so_far (?:\\d+|two|three|five|ten)_years_ago")
SPECULATION = f" (?:{_MAYBE}|{_LONG_AGO}) "
