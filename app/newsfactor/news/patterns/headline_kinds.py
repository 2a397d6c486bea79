"""What makes a headline the reason for a move, or none. No forecast depends on these, so no model file holds them.

They see a whole headline in lower case, with a space on either side of each word and comma.
"""

from newsfactor.news.patterns.pieces import any_of, either
from newsfactor.news.text.lexicon import FALLING, RISING, STOP_WORDS, word_set


def _anywhere(*patterns: str) -> str:
    return f" {either(*patterns)} "


_OF_TRADING = word_set("""
    stock stocks share shares price prices market trading trade trades traded session hours premarket pre extended early
    late overnight morning today tonight monday tuesday wednesday thursday friday open bell moving moves move going
    happening happened know need investors nearly sharply big pop pops popping popped crashing soaring diving rocketing
    skyrocketing collapses collapse loses losing adds edges ticks inches nasdaq nyse inc corp co company ltd plc
    holdings group update percent pct record new hits hit heavy volume
""")
# A headline of these words and the company's name says only that the shares are moving.
MOVE_WORDS = STOP_WORDS | RISING | FALLING | _OF_TRADING

GIVES_A_CAUSE = _anywhere(any_of("after as on amid following over despite with because due thanks") + r" \w+")

NEVER_A_REASON = _anywhere(
    # Round-ups.
    any_of("movers gainers losers roundup wrap recap live_updates earnings_live week_ahead analyst_blog"),
    r"(?:stocks|names|things|companies)(?: \w+){0,3} (?:to watch|to know|in focus|moving|making|on the move)",
    r"(?:top|biggest)(?: \w+){0,3} (?:calls|upgrades|downgrades|picks)",
    "stock market (?:today|news)",
    # An analyst's unchanged view.
    "(?:hold|neutral) rating (?:on|for|amid)|an analysis by",
    # Before and after the news itself.
    any_of("preview what_to_expect what_to_watch expectations_for on_deck on_tap transcript slides"),
)
# These are no reason unless they also tell an event that points the way of the move, as an upgrade does.
ROUTINE = _anywhere(
    "to (?:report|announce|release|post|host|present|webcast|participate)",
    r"before (?:\w+ ){0,3}earnings",
    r"analysts? (?:\w+ ){0,3}(?:to say|offer insights|conflicted|ratings|opinions|sentiments)",
    r"(?:buy|hold|sell) (?:rating|recommendation)",
    r"(?:good|strong|screaming|a) buy|(?:buy|sell) (?:the dip|now|or|, sell|, hold)",
    any_of("""
        ahead_of schedule[sd] presentation conference declares reiterates? reaffirms? maintains? keeps? sticks valuation
        undervalued overvalued cramer options_activity whales should prediction my i you your
    """),
)
