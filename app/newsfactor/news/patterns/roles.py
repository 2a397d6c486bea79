"""When a name or a ticker in a sentence is not what the sentence is about. `@` is the name in question."""

from newsfactor.news.patterns.pieces import any_of, either, gap, near

ORDINARY_WORDS = tuple(
    """
    abc ace ai all am an app apa are arm as at axon ball be ben big bill bio box by can car cash cat ceo cfo co coin
    coo cor cost cpi dash day deck do doc dog dow eat echo ed eps erie etf eu ev exe fang fast fda fed fer fix
    flex for fox fun gdp gen go gold good has he hes hood ice ii in info ip ipo ir is it job key keys life lin
    lite lng love low luv man mar mas met mo mos new news now of on one open or out pay pc peak peg play pm
    pool pr psa re real reg run sat sec see shop so sun sw tap team tech tel ter the to tri tv two uk up us usa
    usb vs wat we well xray you yum
    """.split()  # noqa: SIM905
)

RATING = any_of("""
    (?:strong_)?buy sell hold neutral overweight underweight equal_?weight (?:market_|sector_|peer_)?perform
    outperform underperform sector_weight
""")
_RATES = any_of("""
    upgrades downgrades initiates reiterates reaffirms maintains keeps resumes reinstates assumes starts rates
    sticks remains affirms assigns raises lifts boosts ups cuts lowers trims slashes adjusts gives sets
""")

BYSTANDER = either(
    rf" @(?: s)? {any_of('analysts? strategists? economists? survey suppliers? rivals? competitors? backed owned')} ",
    rf" @ {any_of('upgrades downgrades initiates')}(?: coverage)?(?: on| of)? # ",
    rf" @{near(2)} {_RATES}(?: [^ ,]+){{0,6}} {RATING} rating (?:on|for) ",
    rf" @{near(2)} {_RATES}(?: [^ ,]+){{0,6}} pricetarget ",
    rf" {any_of('former ex the_next')} @ ",
    rf" (?:at|in)(?: the)?(?: [^ ,]+){{0,3}} @{near(6)} {any_of('conference summit symposium')} ",
)

BROKERS = (
    *(
        "goldman sachs",
        "morgan stanley",
        "jpmorgan",
        "bank of america",
        "citigroup",
        "wells fargo",
        "keycorp",
    ),
    *(
        "raymond james",
        "truist",
        "moody",
        "s&p global",
        "msci",
        "blackrock",
        "jefferies",
        "stifel",
        "evercore",
    ),
    *(
        "piper sandler",
        "ubs",
        "barclays",
        "deutsche bank",
        "suntrust",
        "gartner",
        "factset",
        "thomson reuters",
    ),
)
_OPINES = any_of("""
    says said sees warns expects predicts forecasts thinks believes likes names picks recommends turns adds
    removes calls bullish bearish upgrade downgrade downgraded_# upgraded_# pricetarget announces_completion
    places changes confirms withdraws upgraded_(?:shares|the|its) downgraded_(?:shares|the|its)
""")
_OWN_AFFAIRS = any_of("""
    dividend buyback jobs staff profit earnings revenue eps q[1-4] [1-4]q ceo cfo shares stock guidance
""")
COMMENTARY = either(
    rf" @(?: s| securities| research)? (?:{_RATES}|{_OPINES}) ",
    rf" {any_of('at by from says said according_to per with')} @ ",
    rf" (?:#|{RATING}|pricetarget){gap(12)} @ $",
    " , @ $",
    " @ , ",
)
OWN_BUSINESS = either(
    rf" @(?: s)?(?: [^ ,#]+)?(?: its)?(?: quarterly)? {_OWN_AFFAIRS} (?:[^p]|$)",
    rf" {any_of('upgrades downgrades pricetarget_on pricetarget_for')} @ ",
)
