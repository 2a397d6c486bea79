"""Events other than results: ratings, deals, regulators, capital, law and people. `@` is the company."""

from newsfactor.news.patterns.pieces import CUTS, RAISES, any_of, event, gap, near
from newsfactor.news.patterns.roles import RATING
from newsfactor.news.rules import Event

_ENDS = "(?: ,| $)"
_POSITIVE, _NEGATIVE = (
    any_of("(?:strong_)?buy overweight outperform"),
    any_of("sell underweight underperform"),
)


def _rating(verb: str, moves: str) -> tuple[str, ...]:
    because = any_of("on after following amid as gets? wins earns receives? with")
    return (
        rf" {verb}(?:s|d)(?: rating on| shares of)?(?: #| ,| and)* @",
        rf" @{near(3)} {verb}d",
        rf" @(?: s| stock| shares)? {verb}s? (?:,|to|by|at|from)",
        rf" @{gap(7)} {because}(?: [^ |,]+){{0,3}} {verb}[sd]?",
        rf" {moves} @(?: rating)? to {RATING}",
        rf" @{near(2)} {moves} to {RATING}",
    )


def _target(moves: str) -> tuple[str, ...]:
    return (
        rf" {moves}(?: its| their)? pricetarget (?:on|for)(?: shares of)? @",
        rf" {moves} @(?: s| stock| share)? (?:price)?target",
        rf" @{gap(7)} pricetarget{near(1)} {moves}",
        rf" @{gap(7)} {moves}(?: its| their)? pricetarget",
        rf" pricetarget (?:on|for) @ {moves}",
    )


def _new_rating(ratings: str) -> tuple[str, ...]:
    return (
        rf" (?:initiates|starts|resumes|launches)(?: coverage)?(?: on| of)? @{near(3)} {ratings}",
        rf" @{near(1)} (?:initiated|started){near(3)} {ratings}",
    )


RATINGS = (
    event("upgrade", 0.6, *_rating("upgrade", RAISES)),
    event("downgrade", -0.7, *_rating("downgrade", CUTS)),
    event("price target raised", 0.2, *_target(RAISES)),
    event("price target cut", -0.2, *_target(CUTS)),
    event(
        "new positive rating",
        0.2,
        *_new_rating(_POSITIVE),
        rf" @{near(3)} (?:top pick|conviction (?:buy|list))",
    ),
    event("new negative rating", -0.3, *_new_rating(_NEGATIVE)),
)

_BUYS = any_of("""
    to_(?:buy|acquire|purchase|take_over) acquires buys acquiring buying (?:bids?|offers?)(?:_billions|_dollars)?_for
    (?:takeover|buyout|acquisition)_(?:of|bid_for|offer_for) to_take will_(?:buy|acquire)
""")
_TERMS = any_of(
    "for_(?:\\w+_){0,3}(?:billions|dollars) in_(?:\\w+_){0,4}(?:billions|deal|transaction) private"
)
_APPROACH = any_of(
    "(?:takeover|buyout|acquisition)_(?:bid|offer|approach|interest|talks|proposal|target|report)"
)
_PONDERS = any_of("explores? exploring weighs mulls considers")
_OLD_OR_SMALL = any_of("""
    stake units? business assets division completes? completed closes? approves
    (?:wins|gets|secures|receives)_(?:\\w+_)?approval clears? review probe blocks? sues? regulators? antitrust eu
    ftc doj vote plan drops? ends? abandons? withdraws? time best top dip why how investigat\\w+ alert
""")
_CALLS_OFF = any_of("blocks? abandons terminates scraps calls_off drops")

DEALS = (
    event(
        "takeover target",
        8.0,
        rf"[^,] {_BUYS}(?: rival| [a-z]+maker)? @ {_TERMS}",
        rf" # (?:agrees |offers |plans )?(?:to (?:buy|acquire|take over)|acquires|buys) @{_ENDS}",
        rf" (?:offers|bids) (?:dollars|billions){near(3)} for @{_ENDS}",
        rf" to acquire @{_ENDS}",
        rf" @{near(2)} (?:to be (?:acquired|bought|taken private|sold to)|to go private)",
        rf" @ agrees to{near(3)} (?:buyout|takeover)",
        unless=f" {_OLD_OR_SMALL} ",
    ),
    event(
        "takeover interest",
        2.5,
        rf" @{gap(5)} (?:{_APPROACH}|{_PONDERS}(?: a| possible| potential)? sale{_ENDS})",
        rf" (?:talks|deal|offer|bid|approach|{_PONDERS})(?: to buy| to acquire| for) @(?: for| in|{_ENDS})",
        unless=f" {_OLD_OR_SMALL} ",
    ),
    event(
        "buys a company",
        -0.1,
        rf" @{near(3)} {_BUYS}(?: [^ ,]+){{1,6}} (?:for|in)(?: [^ ,]+){{0,3}} billions",
        unless=" (?:jets|planes|aircraft|chips|back) ",
    ),
    event(
        "deal called off",
        -0.3,
        rf" @{gap(8)} (?:deal|merger|takeover|bid){near(2)} (?:collapses|blocked|terminated|called off|falls apart)",
        rf" {_CALLS_OFF}(?: [^ ,]+){{0,4}} (?:for|of|with|buy) @",
        rf" {_CALLS_OFF} @(?: [^ ,]+){{0,3}} (?:merger|deal|takeover)",
    ),
    event(
        "activist takes a stake",
        0.5,
        rf" {any_of('activist elliott icahn starboard ackman trian valueact')}(?: [^ ,]+){{0,6}} stake in @",
        rf" @{gap(6)} activist",
    ),
)

_REGULATOR = any_of("fda ema chmp eu ec regulators? panel health_canada nice cdc faa fcc ftc")
_APPROVES = any_of("approves oks clears backs authorizes grants recommends")
_REJECTS = any_of(
    "rejects? rejected declines denies refuses rebuffs delays halts votes_against turns_down bans grounds"
)
_OBTAINS = any_of("wins? gets? receives? secures? granted announces gains")
_SETBACK = any_of(
    "complete_response crl clinical_hold warning_letter (?:rejected|denied)_by fails_to_(?:win|get)"
)
_FAILS = any_of("fails? failed flops misses did_not_meet halts stops discontinues")

REGULATORS = (
    event(
        "regulator approves",
        0.25,
        rf" {_REGULATOR}{near(2)} {_APPROVES}(?: [^ ,#]+){{0,5}} @",
        rf" @{gap(9)} {_OBTAINS}{near(4)} (?:approval|nod|ok|clearance|authorization)",
        rf" @{near(8)} (?:approved|cleared) (?:by|in|for)",
    ),
    event(
        "regulator rejects",
        -0.9,
        rf" {_REGULATOR}{near(2)} {_REJECTS}(?: [^ ,#]+){{0,5}} @",
        rf" @{gap(9)} (?:{_SETBACK}|{_REGULATOR} (?:rejection|setback|rejects|declines))",
        r" (?:complete response letter|warning letter|clinical hold) (?:for|to|on) @",
    ),
    event(
        "trial succeeds",
        0.3,
        rf" @{gap(10)} (?:meets?|met|hits|achieves){near(4)} (?:goals?|endpoints?)",
        rf" @{gap(6)} (?:positive{near(4)} (?:data|results)|succeeds in)",
    ),
    event(
        "trial fails",
        -0.9,
        rf" @{gap(10)} {_FAILS}{near(5)} (?:trial|study|goal|endpoints?)",
        rf" @{gap(8)} (?:trial|study) (?:fails|failure|halted)",
    ),
)

_EQUITY = any_of("stock share equity secondary public convertible(?:_senior)?(?:_notes?|_bonds?|_debt)?")

CAPITAL = (
    event(
        "share offering",
        -0.7,
        rf" @{gap(7)} {_EQUITY} (?:offering|sale)",
        rf" @{gap(7)} (?:offering of|to sell|to offer|to issue){near(4)} (?:shares|stock|convertible)",
        unless=" (?:initial|preferred|ipo|senior notes due|insider|ceo) ",
    ),
    event(
        "dividend raised",
        0.15,
        rf" @{gap(9)} {RAISES}{near(4)} (?:dividend|payout)",
        rf" @{gap(7)} (?:dividend (?:increase|hike)|special dividend|initiates{near(2)} dividend)",
    ),
    event(
        "dividend cut",
        -0.9,
        rf" @{gap(9)} (?:{CUTS}|suspends?|eliminates|halts|scraps){near(3)} (?:dividend|payout)",
        rf" @{gap(5)} dividend (?:cut|suspension)",
    ),
    event(
        "buyback",
        0.3,
        rf" @{gap(10)} (?:buybacks?|buy back|repurchases?)",
        unless=" (?:suspends?|halts?|pauses?|ends|debt|notes|bonds) ",
    ),
    event(
        "joins an index",
        0.8,
        rf" @{gap(3)} (?:to join|joins|added to|to be added to|to replace{gap(4)} in)(?: the)? (?:s&p 500|nasdaq 100)",
    ),
    event(
        "wins a contract",
        0.05,
        rf" @{near(2)} (?:wins|awarded|lands|secures|gets){near(5)} (?:contract|order)",
    ),
)

_ACCUSES = any_of("""
    sues sued suing probes? probing investigates investigating fines charges accuses subpoenas
    (?:lawsuit|suit|case)_against (?:probe|investigation)_(?:of|into)
""")
_ACCUSED = any_of("sued fined probed subpoenaed charged_with under_(?:\\w+_)?investigation ordered_to_pay")
_CASE = any_of("lawsuit suit probe investigation fine charges verdict case appeal subpoena")
_CHIEF = any_of("ceo cfo coo chief_executive(?:_officer)? finance_chief chief_financial_officer")
_LEAVES = any_of(
    "resigns? resigned quits? steps?_down stepping_down to_leave leaves departs ousted fired exits"
)
_DOUBTS = any_of("going_concern accounting_(?:probe|fraud|irregularities) restate short_seller short_report")

TROUBLES = (
    event(
        "lawsuit or probe",
        -0.4,
        rf" {_ACCUSES} @",
        r" orders @ to pay",
        rf" @{near(4)} (?:{_ACCUSED}|(?:faces?|hit with|loses|discloses){near(4)} {_CASE})",
        unless=" (?:alert|law firm|reminds|deadline|on behalf) ",
    ),
    event(
        "recall or outage",
        -0.15,
        rf" @{near(4)} {any_of('recalls? recalling outage data_breach cyberattack hacked')}",
    ),
    event(
        "chief leaves",
        -0.4,
        rf" @{near(3)} {_CHIEF}{gap(4)} {_LEAVES}",
        rf" @ (?:fires|ousts){near(2)} {_CHIEF}",
        rf" {_LEAVES} as @ {_CHIEF}",
        rf" @{near(3)} (?:{_CHIEF} (?:departure|resignation)|(?:departure|resignation) of{near(1)} {_CHIEF})",
    ),
    event(
        "distress",
        -1.5,
        rf" @{near(4)} (?:files? for|prepares?|preparing|nears|weighs|warns of){near(2)} (?:bankruptcy|chapter 11)",
        rf" @{gap(6)} (?:{_DOUBTS}|delays{near(2)} (?:10 k|annual report))",
    ),
)

OTHER_NEWS = (Event(name="other good news", prior=0.15), Event(name="other bad news", prior=-0.2))
