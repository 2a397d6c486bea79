"""Headlines that are written by the thousand and tell nothing new. They see a whole headline, with its names."""

from newsfactor.news.patterns.pieces import CUTS, RAISES, any_of, either

_WORDS = r"(?: \S+)"
_FUND = any_of("""
    llc lp llp ltd advisors? advisers? advisory wealth management capital investments? investors partners trust
    counsel associates fund pension retirement bank financial asset securities
""")
_ADJUSTS = either(RAISES, CUTS, any_of("grows? grown lessens? lessened pares? adds_to"))
_HOLDING = any_of("(?:stock_|share_|equity_)?(?:holdings?|position|stake)")
_TRADES = any_of("buys sells acquires purchases takes makes opens initiates establishes exits")
_FUNDS_HOLDINGS = (
    rf"{_ADJUSTS}(?: its| their)? {_HOLDING} in",
    rf"{_FUND}{_WORDS}{{0,3}} {_ADJUSTS}{_WORDS}{{1,4}} {_HOLDING}",
    rf"{_FUND}{_WORDS}{{0,3}} {_TRADES}(?: a)?(?: new)?(?: dollars)? (?:{_HOLDING}|shares|investment) (?:in|of)",
    rf"{_FUND}{_WORDS}{{0,3}} invests dollars in",
    rf"(?:shares|{_HOLDING}) (?:{_ADJUSTS}|sold|bought|purchased|acquired) by",
    rf"{_TRADES}(?:(?: \d+)+ shares| shares of \d+)",
    rf"\d+ shares (?:in|of){_WORDS}+ (?:sold|bought|purchased|acquired) by",
    "(?:shares|stock) (?:acquired|unloaded|sold)(?: by)? (?:rep|sen)",
    rf"(?:has|holds|owns) (?:dollars|billions|(?:\d+ )+shares)(?: {_HOLDING})? (?:in|of)",
    rf"(?:s|\d+(?:st|nd|rd|th)) largest {_HOLDING}",
    "13f",
)
_INSIDERS = any_of("insider director ceo cfo coo cao cto evp svp vp officer counsel president rep sen")
_ROUTINE = (
    rf"{_INSIDERS}{_WORDS}{{0,4}} sells (?:dollars|billions|\d+){_WORDS}{{0,5}} (?:stock|shares)",
    "(?:consensus|average) (?:rating|recommendation|pricetarget) (?:of|from)",
    r"^ form (?:\d+[a-z]?|def|s \d)",
)
_LAWYERS = any_of("law law_firm llp attorneys? counsel lead_plaintiff class_action securities_fraud")
_SOLICITS = any_of("""
    reminds? reminder encourages? urges?_investors on_behalf_of opportunity_to_lead notifies contact_the_firm
    (?:investors|shareholders)_(?:with|who_suffered|who_lost)
""")
_LAW_FIRMS = (
    rf"{_LAWYERS}{_WORDS}* {either(_SOLICITS, 'deadline')}",
    rf"{_SOLICITS}{_WORDS}* {either(_LAWYERS, 'lawsuit|investigation')}",
    "(?:investor|shareholder|stockholder|deadline|class action) (?:alert|notice|reminder)",
    rf"(?:law firm|law offices?|llp){_WORDS}{{0,3}} (?:announces|investigat\w+|files|continues)",
)
_SOME = any_of(r"\d\d? one two three four five six seven ten best top promising these")
_TIPS = (
    rf"stocks?{_WORDS}{{0,2}} to (?:buy|own|hold|avoid|research|consider|add to your)",
    rf"(?:^|,) (?:the |my |our )?{_SOME}{_WORDS}{{0,5}} stocks (?:to|that|for|you|i|with|worth|set|poised)",
    r"(?:should you|would you|is it time to|reasons? to) (?:buy|sell|own|invest)",
    rf"is{_WORDS}{{1,6}} a (?:good |strong |screaming )?(?:buy|sell)(?: now| right now| today)? perhaps",
    any_of("""
        better_buy no_brainer millionaire (?:price|stock)_predictions? if_you_(?:had_|d_)?(?:invested|bought)
        dollars_invested buy_and_hold (?:buy|sell)_signals? fair_value_(?:call|alert|signal|models?)
        our_(?:ai_)?(?:models?|picks?|strategy_picked|readers|members|subscribers) investingpro
    """),
)
FILLER = either(*(f"(?:^| ){pattern} " for pattern in (*_FUNDS_HOLDINGS, *_ROUTINE, *_LAW_FIRMS, *_TIPS)))
ACTIVISTS = any_of("activist elliott icahn starboard ackman trian valueact third_point jana")
# What some investors buy and sell does move a stock, and a broker's view of "Acme Holdings" is no holding.
NEVER_FILLER = either(
    f" {either(ACTIVISTS, 'buffett|softbank')}{_WORDS}* {_HOLDING} ",
    f" {any_of('futures upgrade[sd] downgrade[sd] pricetarget_(?:on|for|to) to_(?:out|under)perform')} ",
)
