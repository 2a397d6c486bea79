"""Signs in a sentence of whether what it tells is new, and true. Each has a stated weight, in log odds of trust."""

from newsfactor.news.patterns.pieces import FALLS, RISES, any_of, either
from newsfactor.news.patterns.share_moves import OUT_OF_HOURS
from newsfactor.news.rules import Cue

_SHARPLY = any_of("""
    soar\\w* surg\\w+ jump\\w* leaps? (?:sky)?rocket\\w* spik\\w+ plung\\w+ plummet\\w* tumbl\\w+ tank\\w* crash\\w*
    dives? sinks? craters?
""")
_GENTLY = any_of("edges? ticks? inch(?:es)? slips? dips? slightly")
_MONTH = any_of("january february march april june july august september october november december")
_LONGER_TIME = any_of("""
    streak spree rally_(?:continues|extends) in_a_row ytd year_to_date so_far since w_w
    (?:straight|consecutive)_(?:\\w+_)?(?:days?|sessions?|weeks?|months?)
    (?:\\d+|two|three|four|five|six|seven|ten)_(?:day|session|week|month)s?_(?:\\w+_)?(?:run|rally|slide|slump|gains?)
    week weekly month monthly decade
    (?:on|over|for)_(?:the|a)_(?:past_|last_)?(?:year|quarter) (?:days|weeks|months|years?)_(?:ago|later|after)
    over_(?:the_)?(?:past_|last_)?\\w+_(?:days|sessions|weeks|months|years)
    (?:from|off|below)_(?:\\w+_){0,3}(?:highs?|lows?|peak|record)
""")
_BEGINS_WITH_A_TIME = (
    rf"^ (?:this|last|in|over|for|during) (?:\w+ ){{0,3}}(?:year|quarter|q[1-4]|20\d\d|{_MONTH}) "
)
_A_DAY = either(r"(?:mon|tues|wednes|thurs|fri)day", "yesterday", rf"{_MONTH} \d\d?")
_SESSION = any_of("""
    at_the_close closes? closed closing ends? session volume midday intraday afternoon what_s_next watch_next
""")
_FORESEEN = any_of(
    "will would predicts? prediction upside downside potential bull_case bear_case if scenario"
)
_RESULTS = any_of("earnings results? profits? revenues? sales eps guidance outlook forecasts? quarter q[1-4]")
_ANALYSTS = any_of("analysts? upgrade[sd]? downgrade[sd]? pricetarget rating")
_LOOKS_BACK = any_of(
    "why here_s explained what_happened transcript highlights recap takeaways summary key_facts"
)
_OPINION = any_of("i my we our you your investors buy opportunity undervalued overvalued valuation cheap")
_REPEATS = any_of("reiterates? reaffirms? maintains? keeps? sticks remains? still")
_TAKEOVER = any_of("""
    takeover buyout acquir\\w+ acquisition merger merge bids? to_buy buys buying (?:go|goes|taken?|taking)_private
    offer suitors? sale_(?:talks|process) (?:explor\\w+|weigh\\w+|consider\\w+)_(?:\\w+_){0,2}sale premium
""")


def _cue(name: str, on_moves: float, on_events: float, pattern: str, **marks: bool) -> Cue:
    return Cue(name=name, on_moves=on_moves, on_events=on_events, pattern=f" {pattern} ", **marks)


# A sentence with such a word that is not read as tonight's move tells of an old one, or of none.
WORD_OF_MOVEMENT = (
    f" {either(RISES, FALLS, 'pct[0-9p]+', 'highs?|lows?|gains?|rall(?:y|ies)|selloff|sell off')} "
)

CUES = (
    _cue("out of hours", 1.5, 0.5, OUT_OF_HOURS, tells_when_or_why=True),
    _cue("today", 0.0, 0.0, "today"),
    _cue("names a day", -1.0, -0.3, _A_DAY),
    Cue(
        name="a longer time",
        on_moves=-6.0,
        on_events=-1.5,
        pattern=either(f" {_LONGER_TIME} ", _BEGINS_WITH_A_TIME),
    ),
    _cue("speaks of the session", -1.5, -0.3, _SESSION),
    _cue("foresees", -1.0, -0.5, _FORESEEN),
    _cue("asks a question", -1.0, -0.5, "perhaps"),
    _cue("looks back", -0.3, -0.3, _LOOKS_BACK),
    _cue("gives an opinion", -0.5, -0.5, _OPINION),
    _cue("repeats a view", -0.3, -0.5, _REPEATS),
    _cue("speaks of results", 0.7, 0.0, _RESULTS),
    _cue("speaks of analysts", -0.3, 0.0, _ANALYSTS),
    _cue("a strong verb", 0.3, 0.2, _SHARPLY),
    _cue("a weak verb", -0.3, 0.0, _GENTLY),
    _cue("has a but", 0.0, -0.5, any_of("but despite yet though although")),
    _cue("names another company", -0.3, -0.3, "#"),
    Cue(name="begins with the company", on_moves=0.3, on_events=0.3, pattern="^ @ "),
    Cue(
        name="tells of an old move",
        on_moves=0.0,
        on_events=-4.0,
        pattern=rf" @(?: s)?(?: shares| stock)?(?: is| are| has| have)? {either(RISES, FALLS)}(?: \w+){{0,2}} pct\w+ "
        rf"(?:{_LONGER_TIME}|(?:this|last|in|over|for)(?: \w+){{0,2}} (?:year|years|quarter|q[1-4]|20\d\d|{_MONTH})) ",
    ),
    _cue("speaks of a takeover", 0.5, 0.0, _TAKEOVER, tells_when_or_why=True, is_private=True),
)
