"""What can happen to a company. `@` is the company, `#` any other, and `|` the end of its part of the sentence.

The rewrites have made `pct12p5` of 12.5%, `dollars` or `billions` of a sum, and one word of `pricetarget`.
"""

from newsfactor.news.patterns.pieces import CUTS, FALLS, RAISES, RISES, any_of, either, gap, near
from newsfactor.news.patterns.roles import RATING
from newsfactor.news.rules import Event, Rewrite
from newsfactor.news.subjects import TICKER_MARK

_ESTIMATES = any_of(
    "estimates? ests? expectations? forecasts? views? street wall_st consensus targets? expected"
)
_BEATS = any_of(
    "beat(?:s|ing)? top(?:s|ped|ping)? exceed(?:s|ed|ing)? surpass(?:es|ed)? crush(?:es|ed)? smash(?:es)?"
)
_MISSES = any_of("miss(?:es|ed|ing)? lag(?:s|ged)? trails? (?:falls?|fell)_short(?:_of)? disappoints?")
_ABOVE, _BELOW = any_of("above ahead_of better_than"), any_of("below under short_of worse_than shy_of")
_OUTLOOK = any_of("outlook guidance forecasts? views? guide projections?")
_FORESEES = any_of("sees forecasts expects guides projects predicts outlook guidance forecast")
_RESULTS = any_of(
    "profits? earnings eps revenues? revs? sales results? income net ffo quarter comps deliveries q[1-4]"
)
_ENDS = "(?: ,| $)"
_LEGAL = any_of(
    "inc incorporated corp corporation co company cos holdings? group ltd plc nv com technologies"
)


def _rewrite(pattern: str, replacement: str) -> Rewrite:
    return Rewrite(pattern=pattern, replacement=replacement)


FOCUS_REWRITES = (
    _rewrite(rf" @(?: @|(?: ,)? {_LEGAL})+ ", " @ "),
    _rewrite(rf" (?:#|{TICKER_MARK}\w+ #)(?: #|(?: ,)? {_LEGAL})+ ", " # "),
    # In "Acme, Bolt and Cask fall" each of them falls.
    _rewrite(
        r"(?: #(?: ,| and)+)* @(?:(?: ,| and)+ #)+ (" + either(RISES, FALLS, "shares|stocks?") + ") ",
        r" @ \1 ",
    ),
    _rewrite(rf" {any_of('while whereas rivals? unlike')} ", " | "),
    _rewrite(rf" (?:fails?|failed) to (?:{_BEATS}|meet) ", " misses "),
    # What a company foresees is guidance, and no result.
    _rewrite(rf" {_FORESEES}({near(9)}) (?:{_BEATS}|{_ABOVE}) ", r" guidesabove\1 "),
    _rewrite(rf" {_FORESEES}({near(9)}) (?:{_MISSES}|{_BELOW}) ", r" guidesbelow\1 "),
)

SPECULATION = (
    " "
    + any_of("""
    perhaps preview could might should reasons? what_to_(?:expect|know|watch) ahead_of_(?:its_)?(?:q[1-4]_)?earnings
    (?:expected|likely|poised|set)_to_(?:beat|miss|report|rise|fall|decline|grow) will_(?:beat|miss) here_s_what
    this_(?:week|year|month) last_(?:week|year|month|quarter) year_to_date in_20\\d\\d
""")
    + " "
)

_BETWEEN = any_of("""
    s shares? shrs stocks? price is are was were just now trading trades? traded moving moves? edges? ticks? set_to
    extends? sharply slightly further also again brief us listed
""")
_SHARES = either(
    rf" @(?: {_BETWEEN}){{0,4}}", rf"^ @{near(2)}(?: shares| stock)", rf" @{gap(14)} (?:shares|shrs|stock)"
)
_ALONE = either(_SHARES, r"^ @ [^ #|,]+")
_LARGE = r"pct(?:[7-9]|\d\d+)p\d?"
_OUT_OF_HOURS = any_of(
    "pre_?market before_the_bell after_hours after_the_bell extended_trad(?:e|ing) late_trad(?:e|ing)"
)
_NOT_A_PRICE = either(
    rf" @(?: s)?{near(1)} (?:{_RESULTS}|prices|orders|shipments|traffic) {either(RISES, FALLS)} "
)

_BUYS = any_of("""
    to_(?:buy|acquire|purchase|take_over) acquires buys acquiring buying (?:bids?|offers?)(?:_billions|_dollars)?_for
    (?:takeover|buyout|acquisition)_(?:of|bid_for|offer_for) to_take will_(?:buy|acquire)
""")
_DEAL_TERMS = any_of(
    "for_(?:\\w+_){0,3}(?:billions|dollars) in_(?:\\w+_){0,4}(?:billions|deal|transaction) private"
)
_OLD_OR_SMALL_DEAL = (
    " "
    + any_of("""
    stake units? business assets division completes? completed closes? approv\\w+ clears? review
    probe blocks? sues? regulators? antitrust eu ftc doj vote plan drops? ends? abandons? withdraws? time best top
    dip why how investigat\\w+ alert
""")
    + " "
)
_REGULATOR = any_of("fda ema chmp eu ec regulators? panel health_canada nice cdc faa fcc ftc")
_CHIEF = any_of("ceo cfo coo chief_executive(?:_officer)? finance_chief chief_financial_officer")
_LEAVES = any_of(
    "resigns? resigned quits? steps?_down to_step_down stepping_down to_leave leaves departs ousted fired exits"
)


def _event(name: str, prior: float, *patterns: str, unless: str = "") -> Event:
    return Event(name=name, prior=prior, pattern=either(*patterns) + "(?: |$)", unless=unless)


def _rating(verb: str, moves: str, ratings: str) -> tuple[str, ...]:
    return (
        rf" {verb}(?:s|d)(?: rating on| shares of)?(?: #| ,| and)* @",
        rf" @{near(3)} {verb}d",
        rf" @(?: s| stock| shares)? {verb}s? (?:,|to|by|at|from)",
        rf" @{gap(7)} (?:on|after|following|amid|as|gets?|wins|earns|receives?|with)(?: [^ |,]+){{0,3}} {verb}[sd]?",
        rf" {moves} @(?: rating)? to {ratings}",
        rf" @{near(2)} {moves} to {ratings}",
    )


def _target(moves: str) -> tuple[str, ...]:
    return (
        rf" {moves}(?: its| their)? pricetarget (?:on|for)(?: shares of)? @",
        rf" {moves} @(?: s| stock| share)? (?:price)?target",
        rf" @{gap(7)} pricetarget{near(1)} {moves}",
        rf" @{gap(7)} {moves}(?: its| their)? pricetarget",
        rf" pricetarget (?:on|for) @ {moves}",
    )


def _outlook(moves: str) -> tuple[str, ...]:
    return rf" @{gap(14)} {moves}{near(5)} {_OUTLOOK}", rf" @{gap(10)} {_OUTLOOK} {moves}"


def _share_moves(way: str, prior: float, moves: str) -> tuple[Event, ...]:
    return (
        _event(
            f"shares {way}",
            0.3 * prior,
            rf"{_SHARES} {moves}",
            rf"{_ALONE} {moves}{near(2)} pct\w+",
            unless=_NOT_A_PRICE,
        ),
        _event(
            f"shares {way} 7% or more",
            0.8 * prior,
            rf"{_ALONE} {moves}{near(3)} {_LARGE}",
            unless=_NOT_A_PRICE,
        ),
        _event(
            f"shares {way} out of hours",
            0.5 * prior,
            rf"{_SHARES} {moves}{gap(8)} {_OUT_OF_HOURS}",
            rf"{_OUT_OF_HOURS}.*{_SHARES} {moves}",
            rf" @ .* {moves}{near(3)} {_OUT_OF_HOURS}",
        ),
        _event(
            f"shares {way} on results", 0.4 * prior, rf"{_SHARES} {moves}{gap(9)} (?:{_RESULTS}|{_OUTLOOK})"
        ),
    )


_BY_A_BROKER = rf" (?:pricetarget|#(?: [^ ,]+)? (?:{RAISES}|{CUTS})) "
_POSITIVE, _NEGATIVE = (
    any_of("(?:strong_)?buy overweight outperform"),
    any_of("sell underweight underperform"),
)

EVENTS = (
    _event("upgrade", 0.5, *_rating("upgrade", RAISES, RATING)),
    _event("downgrade", -0.6, *_rating("downgrade", CUTS, RATING)),
    _event("price target raised", 0.15, *_target(RAISES)),
    _event("price target cut", -0.15, *_target(CUTS)),
    _event(
        "new positive rating",
        0.2,
        rf" (?:initiates|starts|resumes|launches)(?: coverage)?(?: on| of)? @{near(3)} {_POSITIVE}",
        rf" @{near(1)} (?:initiated|started){near(3)} {_POSITIVE}",
        rf" @{near(3)} (?:top pick|conviction (?:buy|list)|best ideas?)",
    ),
    _event(
        "new negative rating",
        -0.3,
        rf" (?:initiates|starts|resumes|launches)(?: coverage)?(?: on| of)? @{near(3)} {_NEGATIVE}",
        rf" @{near(1)} (?:initiated|started){near(3)} {_NEGATIVE}",
    ),
    _event(
        "results beat estimates",
        0.5,
        rf" @{gap(14)} (?:{_BEATS}|{_ABOVE}){near(4)} {_ESTIMATES}",
        rf" @{gap(10)} {_RESULTS}{near(3)} beats?",
        rf" @{gap(8)} (?:better|higher|stronger|bigger) than expected",
        r" @ beats(?: on| by| ,| and| but| as)?",
    ),
    _event(
        "results miss estimates",
        -0.9,
        rf" @{gap(14)} (?:{_MISSES}|{_BELOW}){near(4)} {_ESTIMATES}",
        rf" @{gap(12)} {_RESULTS}{near(3)} {_MISSES}",
        rf" @{gap(8)} (?:(?:worse|lower|weaker|smaller) than expected|disappointing|surprise loss)",
        r" @ (?:misses|disappoints)",
    ),
    _event("sales beat estimates", 0.2, rf" @{gap(14)} (?:revenues?|sales){near(3)} (?:{_BEATS}|{_ABOVE})"),
    _event("sales miss estimates", -0.4, rf" @{gap(14)} (?:revenues?|sales){near(3)} (?:{_MISSES}|{_BELOW})"),
    _event(
        "results rise",
        0.15,
        rf" @{near(5)} {_RESULTS} (?:{RISES}|improves|doubles|grows)",
        rf" @{near(4)} (?:{RISES} in|higher|record){near(2)} {_RESULTS}",
        rf" @{near(4)} (?:swings|returns) to{near(2)} profit",
    ),
    _event(
        "results fall",
        -0.25,
        rf" @{near(5)} {_RESULTS} {FALLS}",
        rf" @{near(4)} (?:{FALLS} in|lower){near(2)} {_RESULTS}",
        rf" @{near(4)} (?:(?:swings|slips) to|posts|worsening){near(2)} loss",
        rf" @{near(5)} (?:loss|losses|costs|expenses) worsens",
    ),
    _event("guidance raised", 0.7, *_outlook(RAISES), unless=_BY_A_BROKER),
    _event(
        "guidance cut",
        -1.3,
        *_outlook(either(CUTS, "withdraws|pulls|suspends")),
        rf" @{gap(6)} (?:profit warning|warns (?:on|of){near(3)} {_RESULTS})",
        unless=_BY_A_BROKER,
    ),
    _event(
        "guidance above estimates",
        0.9,
        rf" @{gap(16)} guidesabove",
        rf" @{gap(12)} (?:strong|upbeat|rosy|robust|bullish|solid){near(3)} {_OUTLOOK}",
        rf" @{gap(8)} (?:sees|forecasts) (?:strong|upbeat)",
    ),
    _event(
        "guidance below estimates",
        -1.3,
        rf" @{gap(16)} guidesbelow",
        rf" @{gap(12)} (?:weak|weaker|soft|downbeat|gloomy|disappointing|dismal|tepid|light|cautious|bleak){near(4)} {_OUTLOOK}",
        rf" @{gap(8)} (?:sees|forecasts) weak",
    ),
    *_share_moves("up", 1, RISES),
    *_share_moves("down", -1, FALLS),
    _event(
        "takeover target",
        8.0,
        rf"[^,] {_BUYS}(?: rival| [a-z]+maker)? @ {_DEAL_TERMS}",
        rf" # (?:agrees |offers |plans )?(?:to (?:buy|acquire)|acquires|buys) @{_ENDS}",
        rf" to acquire @{_ENDS}",
        rf" @{near(2)} (?:to be (?:acquired|bought|taken private|sold to)|to go private|agrees to{near(3)} (?:sale|buyout|takeover))",
        unless=_OLD_OR_SMALL_DEAL,
    ),
    _event(
        "takeover interest",
        1.5,
        rf" @{gap(5)} (?:(?:takeover|buyout|acquisition) (?:bid|offer|approach|interest|talks|proposal|target|report)|(?:explores?|exploring|weighs|mulls|considers)(?: a| possible| potential)? sale{_ENDS})",
        rf" (?:talks|nears deal|nearing deal|offer|bid|approach|considers|weighs|explores)(?: to buy| to acquire| for) @(?: for| in|{_ENDS})",
        unless=_OLD_OR_SMALL_DEAL,
    ),
    _event(
        "buys a company",
        -0.1,
        rf" @{near(3)} {_BUYS}(?: [^ ,]+){{1,6}} (?:for|in)(?: [^ ,]+){{0,3}} billions",
    ),
    _event(
        "deal called off",
        -0.3,
        rf" @{gap(8)} (?:deal|merger|takeover|bid){near(2)} (?:collapses|blocked|terminated|called off|falls apart)",
        r" (?:blocks?|abandons|terminates|scraps|calls off|drops)(?: [^ ,]+){0,4} (?:for|of|with|buy) @",
    ),
    _event(
        "regulator approves",
        0.25,
        rf" {_REGULATOR}{near(2)} (?:approves|oks|clears|backs|authorizes|grants|recommends)(?: [^ ,#]+){{0,5}} @",
        rf" @{gap(9)} (?:wins?|gets?|receives?|secures?|granted|announces|gains){near(4)} (?:approval|nod|ok|clearance|authorization)",
        rf" @{near(8)} (?:approved|cleared) (?:by|in|for)",
    ),
    _event(
        "regulator rejects",
        -0.9,
        rf" {_REGULATOR}{near(2)} (?:rejects?|rejected|declines|denies|refuses|rebuffs|delays|halts|votes against|turns down|bans|grounds)(?: [^ ,#]+){{0,5}} @",
        rf" @{gap(9)} (?:complete response|crl|clinical hold|warning letter|(?:rejected|denied) by|{_REGULATOR} (?:rejection|setback|rejects|declines)|fails to (?:win|get))",
    ),
    _event(
        "trial succeeds",
        0.3,
        rf" @{gap(10)} (?:meets?|met|hits|achieves){near(4)} (?:goals?|endpoints?)",
        rf" @{gap(6)} (?:positive{near(4)} (?:data|results)|succeeds in)",
    ),
    _event(
        "trial fails",
        -0.9,
        rf" @{gap(10)} (?:fails?|failed|flops|misses|did not meet|halts|stops|discontinues){near(5)} (?:trial|study|goal|endpoints?)",
        rf" @{gap(8)} (?:trial|study) (?:fails|failure|halted)",
    ),
    _event(
        "share offering",
        -0.7,
        rf" @{gap(7)} (?:(?:stock|share|equity|secondary|public|convertible(?: senior)?(?: notes?| bonds?| debt)?) (?:offering|sale)|offering of{near(4)} (?:shares|common stock|convertible)|to (?:sell|offer|issue){near(4)} (?:shares|common stock|stock|convertible))",
        unless=" (?:initial|preferred|ipo|senior notes due|insider|ceo) ",
    ),
    _event(
        "dividend raised",
        0.15,
        rf" @{gap(9)} {RAISES}{near(4)} (?:dividend|payout)",
        rf" @{gap(7)} (?:dividend (?:increase|hike)|special dividend|initiates{near(2)} dividend)",
    ),
    _event(
        "dividend cut",
        -0.9,
        rf" @{gap(9)} (?:{CUTS}|suspends?|eliminates|halts|scraps){near(3)} (?:dividend|payout)",
        rf" @{gap(5)} dividend (?:cut|suspension)",
    ),
    _event(
        "buyback",
        0.3,
        rf" @{gap(10)} (?:buybacks?|buy back|repurchases?)",
        unless=" (?:suspends?|halts?|pauses?|ends|debt|notes|bonds) ",
    ),
    _event(
        "lawsuit or probe",
        -0.2,
        r" (?:sues|sued|suing|probes?|probing|investigates|investigating|fines|charges|accuses|subpoenas|(?:lawsuit|suit|case) against|(?:probe|investigation) (?:of|into)) @",
        rf" @{near(4)} (?:sued|fined|probed|subpoenaed|charged with|under investigation|ordered to pay|(?:faces?|hit with|loses|discloses){near(4)} (?:lawsuit|suit|probe|investigation|fine|charges|verdict|case|appeal|subpoena))",
        unless=" (?:alert|law firm|reminds|deadline|on behalf) ",
    ),
    _event(
        "recall or outage",
        -0.15,
        rf" @{near(4)} (?:recalls?|recalling|outage|data breach|cyberattack|hacked|halts production)",
    ),
    _event(
        "chief leaves",
        -0.4,
        rf" @{near(3)} {_CHIEF}{gap(4)} {_LEAVES}",
        rf" @ (?:fires|ousts){near(2)} {_CHIEF}",
        rf" {_LEAVES} as @ {_CHIEF}",
        rf" @{near(3)} (?:{_CHIEF} (?:departure|resignation)|(?:departure|resignation) of{near(1)} {_CHIEF})",
    ),
    _event(
        "distress",
        -1.5,
        rf" @{near(4)} (?:files? for|prepares?|preparing|nears|weighs|warns of){near(2)} (?:bankruptcy|chapter 11)",
        rf" @{gap(6)} (?:going concern|accounting (?:probe|fraud|irregularities)|restate|short seller|short report|delays{near(2)} (?:10 k|annual report))",
    ),
    _event(
        "activist or new stake",
        0.5,
        r" (?:activist|elliott|icahn|starboard|ackman|trian|third point|valueact|jana)(?: [^ ,]+){0,6} (?:stake|position) in @",
        rf" @{gap(6)} activist",
    ),
    _event(
        "joins an index",
        0.8,
        rf" @{gap(3)} (?:to join|joins|added to|to be added to|to replace{gap(4)} in)(?: the)? (?:s&p 500|nasdaq 100)",
    ),
    _event(
        "wins a contract",
        0.05,
        rf" @{near(2)} (?:wins|awarded|lands|secures|gets){near(5)} (?:contract|order)",
    ),
    # These have no direction, and tell that a move is coming.
    _event(
        "reports results",
        0.0,
        rf" @{gap(3)} (?:reports|posts|announces|delivers){near(5)} (?:results|earnings|profit|loss|eps)",
        rf" @{near(3)} (?:q[1-4]|quarterly|gaap){near(2)} {_RESULTS}",
        unless=" (?:date|call|webcast|release|to report|to announce|schedules?) ",
    ),
    _event(
        "gives guidance",
        0.0,
        rf" @{gap(12)} (?:guidance|outlook|guides|guidesabove|guidesbelow)",
        unless=_BY_A_BROKER,
    ),
)
