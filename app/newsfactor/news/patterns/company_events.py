"""Events other than results: ratings, deals, regulators, capital, law and people. `@` is the company."""

from newsfactor.news.patterns.cues import WORD_OF_MOVEMENT
from newsfactor.news.patterns.filler import ACTIVISTS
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
        is_private=True,
    ),
    event(
        "takeover interest",
        2.5,
        rf" @{gap(5)} (?:{_APPROACH}|{_PONDERS}(?: a| possible| potential)? sale{_ENDS})",
        rf" (?:talks|deal|offer|bid|approach|{_PONDERS})(?: to buy| to acquire| for) @(?: for| in|{_ENDS})",
        unless=f" {_OLD_OR_SMALL} ",
        is_private=True,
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
        is_private=True,
    ),
    event(
        "activist takes a stake",
        0.5,
        rf" {ACTIVISTS}(?: [^ ,]+){{0,6}} stake in @",
        rf" @{gap(6)} activist",
        is_private=True,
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

_GIVES_UP = any_of("""
    scraps? drops? abandons? shelves? discontinues? halts? ends? stops? pulls? withdraws? axes? ditches terminates?
    pauses? suspends? kills? gives_up
""")
_DRUG = any_of(
    "drugs? pill vaccine therapy treatment candidate medicine antibody development_of programs? study"
)
_HARM = any_of("safety side_effects? deaths? died liver toxicity injury damage fails? failure failed")
_TARIFFS = any_of("tariffs? duties levies levy")
_HURTS = any_of("""
    costs? hits? hurts? hurting dents? cuts? weighs? squeezes? erases? wipes? shaves? bites? bill headwinds?
    warns toll
""")
_BARS = any_of("bars? bans? blocks? restricts? curbs? prohibits? halts? limits? stops? forbids?")
_GOVERNMENT = any_of("china beijing us washington trump white_house commerce india")
_SHUTS_OUT, _WARES = any_of("bans bars blocks blacklists sanctions"), any_of("chips? products? deliveries")
_EXPORTS = any_of("exports? exporting shipping shipments? ship selling sell sales? supplying")
_RELIEF = any_of("""
    eases? eased easing lifts? lifted exempt\\w* relief refunds? reprieve waiver improves benefits? relax\\w+ resumes?
""")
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
        rf" @{near(3)} {_GIVES_UP}{near(5)} {_DRUG}{gap(6)} {_HARM}",
    ),
    event(
        "drops a drug",
        -1.1,
        rf" @{near(3)} {_GIVES_UP}{near(5)} {_DRUG}",
        rf" @{near(4)} {_DRUG}{near(3)} (?:scrapped|discontinued|withdrawn|shelved|pulled|dropped|halted|paused)",
        unless=" (?:prices?|lawsuit|suit|ads?|loyalty|rewards|buyback|repurchase|diversity|dei) ",
    ),
    event(
        "hit by tariffs",
        -1.1,
        rf" @{gap(6)} {_TARIFFS}{gap(5)} {_HURTS}",
        rf" @{gap(6)} {_HURTS}{gap(5)} {_TARIFFS}",
        rf" {_TARIFFS}{near(4)} {_HURTS}{near(3)} @",
        rf" (?:threatens|slaps|hits) @{near(4)} {_TARIFFS}",
        rf" {_TARIFFS} on @",
        unless=f" {_RELIEF} ",
    ),
    event(
        "exports restricted",
        -1.1,
        rf" {_BARS}(?: [^ ,]+){{0,2}} @{near(5)} {_EXPORTS}",
        rf" {_BARS}{near(3)} {_EXPORTS} (?:of|by|from) @",
        rf" @{gap(7)} export{near(1)} (?:bans?|curbs?|controls?|restrictions?|rules?|limits?)",
        rf" export{near(1)} (?:bans?|curbs?|controls?|restrictions?|rules?){near(4)} @",
        rf" @{near(5)} (?:barred|banned|blocked|prohibited|blacklisted|ordered to (?:stop|halt))",
        rf" @{near(5)} (?:needs?|requires?){near(3)} licen[cs]es?{near(2)} {_EXPORTS}",
        rf" (?:orders|tells) @ to (?:stop|halt) {_EXPORTS}",
        rf" {_GOVERNMENT}{near(2)} {_SHUTS_OUT} @(?: from| {_WARES}| {_EXPORTS}|{_ENDS})",
        unless=f" {_RELIEF} ",
    ),
)

_EQUITY = any_of("stock share equity secondary public convertible(?:_senior)?(?:_notes?|_bonds?|_debt)?")

_INDEX = any_of("s&p_500 s&p nasdaq_100 dow(?:_jones)?")
_JOINS = any_of("join joins joining added_to enters? included_in spot_in")
_REPLACES = any_of("replaces? replacing")
_DROPS_OUT = any_of(
    "leaves? leaving exits? (?:removed|dropped|deleted|booted|ejected|cut)_from out_of spot_lost"
)
_WINS = any_of("wins? won awarded lands secures gets receives signs inks clinches bags")
_CONTRACT = any_of("contracts? orders? deal agreement award")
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
        1.2,
        rf" @{gap(8)} {_JOINS}{near(2)} {_INDEX}",
        rf" @{near(3)} {_REPLACES}(?: [^ ,]+){{1,5}} (?:in|on){near(2)} {_INDEX}",
        rf" {_INDEX}{near(2)} (?:adds?|welcomes) @",
        rf" @{gap(6)} {_INDEX} (?:inclusion|addition|entry)",
        unless=f" {_REPLACES} @ ",
        is_private=True,
    ),
    event(
        "leaves an index",
        -0.8,
        rf" {_REPLACES} @{near(2)} (?:in|on){near(2)} {_INDEX}",
        rf" @{gap(5)} {_DROPS_OUT}{near(2)} {_INDEX}",
        rf" @{near(3)} replaced(?: [^ ,]+){{0,5}} (?:in|on){near(2)} {_INDEX}",
        rf" {_INDEX}{near(2)} (?:drops?|removes?|ejects?|deletes?|boots?) @",
        is_private=True,
    ),
    event("wins a contract", 0.05, rf" @{near(2)} {_WINS}{near(5)} (?:contract|order)", unless=" billions "),
    event(
        "wins a large contract",
        1.1,
        rf" @{near(2)} {_WINS}{near(4)} (?:billions|multi ?billion){near(6)} {_CONTRACT}",
        rf" @{near(2)} {_WINS}(?: [^ ,]+){{0,6}} {_CONTRACT}(?: [^ ,]+){{0,6}} billions",
        rf" (?:awards|hands|gives|pays?) @{near(3)} billions",
        rf" (?:picks|selects|taps|chooses) @{near(6)} billions",
        rf" billions(?: [^ ,]+){{0,4}} {_CONTRACT} (?:to|with) @",
        unless=" (?:loan|credit|financing|to buy|to acquire|to sell|takeover|settle\\w*) ",
    ),
    event(
        "loses a contract",
        -0.6,
        rf" @{near(2)} loses(?: [^ ,]+){{0,5}} (?:contract|customer|client|order)",
        r" (?:cancels|terminates|ends|scraps)(?: [^ ,]+){0,4} (?:contracts?|orders?) (?:with|for|from) @",
    ),
    event("gets an investor", 0.8, r" (?:to invest|invests)(?: upto)? billions in @"),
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
_DOUBTS = any_of("going_concern accounting_(?:probe|fraud|irregularities) restate")
_SHORT_SELLER = any_of("""
    short_?sellers? activist_short short_(?:selling_)?report hindenburg muddy0waters citron spruce_point
    kerrisdale wolfpack viceroy (?:grizzly|culper|gotham_city)_research
""")
_BREACH = any_of("""
    (?:data|security|cyber)_breach breach(?:ed)? cyber_?attacks? hack hacked hackers? ransomware data_(?:leak|theft)
    (?:cyber|cybersecurity|security)_incident (?:data|records)_(?:\\w+_){0,2}(?:stolen|exposed|leaked|compromised)
""")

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
        rf" @{near(4)} {any_of('recalls? recalling outage')}",
    ),
    event(
        "data breach",
        -0.8,
        rf" @{near(7)} {_BREACH}",
        rf" {_BREACH}{near(8)} @",
        unless=" (?:contract|patent|settles?|settlement|prevent|protect|launches|against|stop|hackathon) ",
    ),
    event(
        "short seller's report",
        -1.0,
        rf" {_SHORT_SELLER}(?: [^ ,]+){{0,7}} @",
        rf" @{gap(8)} {_SHORT_SELLER}",
        r" (?:shorts|short position in|is short|bets against) @",
        unless=" (?:squeeze|covers?|closes|lose|losses|burned|long) ",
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

OTHER_NEWS = (
    Event(name="other good news", prior=0.15, unless=WORD_OF_MOVEMENT),
    Event(name="other bad news", prior=-0.2, unless=WORD_OF_MOVEMENT),
)
