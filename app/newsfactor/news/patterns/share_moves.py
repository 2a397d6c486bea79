"""Moves of a company's shares. `@` is the company, and `#` any other.

A sentence is not believed to tell of tonight's move unless it has the form of one: the company or its shares, a verb
in the present, perhaps a percentage, and then a cause, a time outside the trading hours, or nothing. So "falls 6% this
week", "will surge 35%" and "jumps into a new market" need no exceptions. `cues` then says how far to trust the rest.
"""

from newsfactor.news.patterns.pieces import any_of, either, gap, near
from newsfactor.news.rules import Event

TAG_MARK = "tagged0"
OUT_OF_HOURS = any_of("""
    pre_?market pre_?open before_the_(?:bell|open) after_?hours? after_?market post_?market after_the_(?:bell|close)
    overnight (?:extended|late|early)_(?:\\w+_)?(?:trad(?:e|ing)|session|deals)
""")
_SHARES = any_of("shares? shrs stocks? adrs?")
_ADVERB = any_of(
    "just now also again sharply slightly further edges? ticks? inch(?:es)? trading trades? moves?"
)
_NAMED = rf" @(?: s)?(?: us listed)?(?: {_SHARES}(?: price)?)?"
# In "Acme cuts its outlook, and shares fall" they are Acme's, since it is the subject and no other owner is named.
_FIRST_IN_CLAUSE = rf"(?:^|,|\||{TAG_MARK})(?: why)?"
_JOINED = any_of(", and as but yet its sending sends why")
_IMPLIED = rf"{_FIRST_IN_CLAUSE} @{gap(14)} {_JOINED}(?: the company s| the)? {_SHARES}"
# A company that is only tagged stands before its sentence, whose first word may be any name for it.
_TAGGED = rf"^ {TAG_MARK} @ [^ #|,]+(?: s)?(?: {_SHARES})?"
# "Acme misses and plunges 12%".
_STILL_THE_SUBJECT = (
    rf"{_FIRST_IN_CLAUSE} @ (?:misses|beats|warns|disappoints|cuts|raises){near(5)}(?: ,| and)+"
)
_SUBJECT = either(_NAMED, _IMPLIED, _TAGGED) + f"(?: {_ADVERB}){{0,2}}"
# After a preposition the company is not what moves, as in "a supplier to Acme soars".
_PREPOSITION = any_of("by of to with from for at on in against than like")
_NO_NAME = any_of(
    "profits? earnings revenues? sales orders prices futures stocks markets? dow nasdaq s&p oil"
)
_NOT_THE_SUBJECT = either(
    f" {_PREPOSITION} @ ",
    f"{TAG_MARK} @ {_NO_NAME} ",
    # Where it deals with a company that is not on the list, the shares are likely that one's.
    rf" @ (?:to )?(?:takes? a stake|invests? in|backs|picks|taps){gap(10)} {_JOINED} {_SHARES} ",
)

_ABOUT = any_of("by about around nearly almost over more_than as_much_as upto another sharply roughly some")
_CAUSE = any_of(
    "after on as amid following despite with over because but and when before ahead_of thanks due"
)
_TONIGHT = either(rf"(?:(?:in|during|the|us|\w+day|s) ){{0,4}}{OUT_OF_HOURS}", "late|early|this morning")
_WHAT_FOLLOWS = either(
    "$", f"{either(_CAUSE, _TONIGHT, 'today|perhaps|here s|post earnings|to (?:dollars|a? ?record)|,|[|#]')} "
)
# What looks like a cause may only be how long the move took: "on a 6-day streak", "over the year".
_A_RUN = any_of("""
    streak spree in_a_row ytd year_to_date (?:straight|consecutive)_(?:\\w+_)?(?:days?|sessions?|weeks?|months?)
    (?:days?|sessions?|weeks?|weekly|months?|monthly|years?)_(?:\\w+_)?(?:run|rally|slide|slump|selloff|gains?|losses)
""")
_UNIT = any_of("days sessions weeks? months? quarter years?")
_A_PERIOD = either(
    rf"over(?: the| a)?(?: past| last)?(?: \w+)? {_UNIT} ", rf"on the {_UNIT}(?: ,| $)", "as of "
)
_OVER_TIME = either(rf"(?:{_CAUSE}|,){near(5)} {_A_RUN} ", _A_PERIOD)
# A move that is over still counts if it was made since the close.
_SINCE_THE_CLOSE = rf"(?:[^ #|,]+ ){{0,4}}?{OUT_OF_HOURS} "

_RISES = any_of("""
    rises? gains? jumps? surges? soars? climbs? rally rallies spikes? leaps? pops? advances? rebounds? (?:sky)?rockets?
    adds? up higher
    (?:is|are)_(?:up|(?:trading_|moving_)?higher|rising|gaining|jumping|surging|soaring|climbing|rallying|popping)
""")
_ROSE = any_of(
    "rose gained jumped surged soared climbed rallied spiked popped (?:was|were)_up (?:sky)?rocketed"
)
_FALLS = any_of("""
    falls? drops? plunges? tumbles? sinks? slides? slips? slumps? plummets? crash(?:es)? dives? dips? tanks? craters?
    declines? retreats? skids? sheds? collapses? loses? down lower
    (?:is|are)_(?:down|(?:trading_|moving_)?lower|falling|dropping|plunging|tumbling|sinking|sliding|slipping|tanking)
""")
_FELL = any_of("""
    fell dropped plunged tumbled sank slid slipped slumped plummeted crashed dived tanked declined (?:was|were)_down
""")
# "Acme adds", "Acme loses" and "Acme jumps on the ..." are moves only with a percentage.
_NEEDS_A_FIGURE = r" @ (?:adds?|loses?) (?:[^p]|$)| @ \w+ on (?:the|board|hard) "


def _moves(way: str, sign: int, present: str, past: str) -> tuple[Event, Event]:
    percentage = r"pct\w+ "
    about = f"(?: {_ABOUT}){{0,2}} "
    stated = either(
        f"{either(_SUBJECT, _STILL_THE_SUBJECT)} {present}{about}{percentage}{_WHAT_FOLLOWS}",
        f"{_SUBJECT} {past}{about}{percentage}{_SINCE_THE_CLOSE}",
        rf"{OUT_OF_HOURS}[^#|]*{_SUBJECT} {past}{about}{percentage}{_WHAT_FOLLOWS}",
    )
    unstated = either(
        f"{_SUBJECT} {present}(?: sharply)? {_WHAT_FOLLOWS}", f"{_SUBJECT} {past} {_SINCE_THE_CLOSE}"
    )
    return (
        Event(
            name=f"shares {way} by a stated percentage",
            prior=0.9 * sign,
            pattern=f"{either(_SUBJECT, _STILL_THE_SUBJECT)} {either(present, past)}{about}",
            only_if=stated,
            unless=either(_NOT_THE_SUBJECT, f" {percentage}{_OVER_TIME}"),
            states_size=True,
            is_move=True,
        ),
        Event(
            name=f"shares {way}",
            prior=2.0 * sign,
            pattern=unstated,
            unless=either(
                _NOT_THE_SUBJECT, _NEEDS_A_FIGURE, f" {either(present, past)}{about}(?:pct|{_OVER_TIME})"
            ),
            is_move=True,
        ),
    )


def _listed(kinds: str) -> str:
    return either(rf"{OUT_OF_HOURS}(?: \w+)? (?:{kinds}) ", rf" (?:{kinds})(?: \w+){{0,3}} {OUT_OF_HOURS} ")


SHARE_MOVES = (
    *_moves("up", 1, _RISES, _ROSE),
    *_moves("down", -1, _FALLS, _FELL),
    # It has no direction, and tells that a move is under way.
    Event(
        name="on a list of movers",
        prior=0.0,
        pattern=_listed("movers|moves|moving|gainers|losers"),
        lists_movers=True,
    ),
    Event(
        name="on a list of gainers",
        prior=0.8,
        pattern=_listed("gainers|moving higher"),
        unless=" (?:losers|lower) ",
    ),
    Event(
        name="on a list of losers",
        prior=-0.8,
        pattern=_listed("losers|moving lower"),
        unless=" (?:gainers|higher) ",
    ),
)
