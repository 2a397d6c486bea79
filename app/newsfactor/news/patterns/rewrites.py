"""Rewrites that keep what splitting into words would lose, and the sentences of a body that are no news."""

from newsfactor.news.companies.name_lists import ALSO_WORDS
from newsfactor.news.companies.subjects import ASIDE_MARK, TICKER_MARK
from newsfactor.news.patterns.pieces import FALLS, RISES, any_of, either, rewrite

BAD_THINGS = any_of("""
    unemployment jobless(?:ness)?(?:_claims)? unemployment_claims initial_claims inflation cpi ppi pce consumer_prices
    producer_prices wholesale_prices vix volatility fear_gauge fear_index layoffs job_cuts job_losses loss(?:es)?
    costs expenses deficit defaults delinquencies foreclosures bankruptcies charge-offs churn bad_loans tariffs
    (?:covid|covid-19|coronavirus|virus)_(?:cases|infections|deaths) infections death_toll tensions borrowing_costs
    (?:recession|default|inflation)_(?:risks?|odds|fears)
""")
_ASIDES = any_of("""
    rates? index claims filings numbers? unexpectedly again further also still sharply slightly has have is are just
    continues?_to keeps? edges? ticks? inch(?:es)? moves? comes_in
""")
_WORSENS = either(
    RISES, any_of("widens? widened grows? grew mounts? accelerates? heats_up doubles? increases? hotter")
)
_IMPROVES = either(
    FALLS, any_of("narrows? narrowed eases? eased cools? cooled slows? slowed shrinks? fades? cooler")
)
_GROWING = any_of("rising soaring surging spiking climbing higher high hot hotter wider mounting bigger")
_SHRINKING = any_of("falling easing cooling slowing declining lower low cooler softer narrower smaller")
_SURPRISE = "(?:[- ]than[- ]expected)?"

_EXCHANGE = any_of(
    "nasdaq(?:gs|gm|cm)? nyse(?:_?american|_?arca|_?mkt)? amex otc(?:mkts|pk|qx|qb)? tsx cboe bats"
)
_WORDS_AS_NAMES = any_of(" ".join(sorted(word.title() for word in ALSO_WORDS)))
_BEFORE_A_NAME = any_of("on for acquire buy")
_AFTER_A_NAME = any_of(
    "pricetarget Stock Shares Q[1-4] Earnings Upgraded Downgraded Beats Misses Sees Reports Announces"
)
_MARK = TICKER_MARK.title()
# Other companies and things whose names hold that of a listed company.
_OTHER_NAMES = any_of("""
    Apple_Hospitality Berkshire_Hills Coca-Cola_(?:Consolidated|Femsa|FEMSA|HBC) Fox_(?:News|Business|Factory)
    Amazon_(?:[Rr]ainforest|[Rr]iver|[Bb]asin) Oracle_of_Omaha Big_Apple Delta_[Vv]ariant Ford_Foundation
    (?:Harrison|Tom|Doug|Gerald)_Ford Meta_Materials Merck_KGaA Hilton_Grand Marriott_Vacations
""")


REWRITES = (
    # These full stops end no sentence.
    rewrite(r"\b(Adj|Est|Inc|Corp|Cos?|Ltd|[Vv]s|St|Rev|Bros)\.", r"\1"),
    # $NVDA, (NASDAQ: BRK.B) and <AAPL.O> become one marked word. The exchange is no part of the story.
    rewrite(rf"(\$|(?i:\b{_EXCHANGE}) ?: ?)([A-Z]{{1,4}})[.\-/]([A-C])\b", r"\1\20\3"),
    rewrite(rf"\( ?(?i:{_EXCHANGE}) ?: ?([A-Z][A-Z0]{{0,5}})\b[^()]{{0,20}}\)", rf" {_MARK}\1 "),
    rewrite(rf"(?:\$|(?i:\b{_EXCHANGE}) ?: ?)([A-Z][A-Z0]{{0,5}}|[a-z]{{3,5}})\b", rf" {_MARK}\1"),
    rewrite(r"[<(]([A-Z]{1,5})\.(?:N|O|OQ|K)[>)]", rf" {_MARK}\1 "),
    rewrite(r"\( ?([A-Z]{1,5}) ?\)", rf" {ASIDE_MARK.title()}\1 "),
    rewrite(rf"\b({_OTHER_NAMES})\b", "Another0name"),
    rewrite(r"(?i)\bmuddy waters\b", "Muddy0waters"),
    rewrite(
        r"\b(?:Invesco|SPDR|Vanguard|iShares|Schwab|State Street SPDR) [\w&®. -]{0,40}?\b(?:QQQ|ETF|Trust|Fund)\b",
        "Fund",
    ),
    # A price target is not Target Corp., while "Downgrades Target" is.
    rewrite(r"(?i:\bprice[- ](?:target|objective|tgt)s?\b)|\bPTs?\b", "pricetarget"),
    rewrite(r"(?i)\btarget prices?\b", "pricetarget"),
    rewrite(r"(?i)\btarget( (?:to|of|at) \$)", r"pricetarget\1"),
    rewrite(rf"\b((?i:{_BEFORE_A_NAME}) {_WORDS_AS_NAMES})(,|$| (?:To|With|For|From)\b)", r"\1 Inc\2"),
    rewrite(rf"\b((?i:upgrades|downgrades|sues) {_WORDS_AS_NAMES})\b", r"\1 Inc"),
    rewrite(rf"\b({_WORDS_AS_NAMES})( {_AFTER_A_NAME}\b)", r"\1 Inc\2"),
    rewrite(r"\b(\d{1,2}),(\d{3})([- ](?i:points?|pts))\b", r"\1\2\3"),
    # Signs become words, and 1.8% the one word pct1p8.
    rewrite(r"(^|[\s(:,])[-−–](\d[\d.]*) ?(%|(?i:pct|percent|points|pts)\b)", r"\1down \2 \3"),
    rewrite(r"(^|[\s(:,])\+(\d[\d.]*) ?(%|(?i:pct|percent|points|pts)\b)", r"\1up \2 \3"),
    rewrite(r"\b(\d{1,3})(?:\.(\d)\d*)? ?(?:%|(?i:pct|percent|per cent)\b)", r"pct\1p\2"),
    rewrite(r"\b(\d{1,4})(?:\.\d+)?[- ](?i:points?|pts)\b", r"pts\1"),
    rewrite(r"[$€£] ?\d[\d,]*(?:\.\d+)?[ -]?(?i:billion|bln|bn|b)\b", "billions"),
    rewrite(r"[$€£] ?\(?\d[\d,]*(?:\.\d+)?\)?(?:[ -]?(?i:million|mln|mn|m|k)\b)?", "dollars"),
    # A rise in a bad thing is bad.
    rewrite(rf"(?i)\b({BAD_THINGS}(?: {_ASIDES}){{0,3}}) {_WORSENS}\b", r"\1 worsens"),
    rewrite(rf"(?i)\b({BAD_THINGS}(?: {_ASIDES}){{0,3}}) {_IMPROVES}\b", r"\1 improves"),
    rewrite(rf"(?i)\b(?:{_GROWING}{_SURPRISE}|{RISES} in) ((?:\w+ )?{BAD_THINGS})\b", r"\1 worsens"),
    rewrite(rf"(?i)\b(?:{_SHRINKING}{_SURPRISE}|{FALLS} in) ((?:\w+ )?{BAD_THINGS})\b", r"\1 improves"),
    rewrite(r"(?i)\bloss(?:es)? improves\b", "result improves"),
    rewrite(r"(?i)\b(worsens|improves) to (\S+ ){0,3}?(?:high|low)(?:est)?s?\b", r"\1"),
    rewrite(r"\?", " perhaps?"),
)

_NO_NEWS = any_of("""
    click_here sign_up subscribe newsletter read_(?:more|next|also|the_full) also_read see_also related_(?:link|story)
    all_rights_reserved copyright follow_(?:us|him|her|me) download free_report get_this_free for_more_information
    motley_fool stock_advisor zacks_(?:rank|investment) has_(?:no_)?positions? owns_shares_of disclosure disclaimer
    investment_advice past_performance forward_looking_statements made_the_cut monster_returns advertisement sponsored
    (?:photo|image|picture)_(?:by|source|credit|via|courtesy) getty_images (?:reporting|editing|written)_by
    originally_(?:appeared|published) appeared_first stocks?_to_buy best_stocks top_(?:\\d+_)?stocks our_(?:top|team)
    don_t_miss free_trial terms_of_(?:use|service) cookies privacy_policy you your
""")
BOILERPLATE = f" {_NO_NEWS} "
