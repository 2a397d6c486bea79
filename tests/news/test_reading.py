"""Who an invented headline is about, what happened to them, and what it says of the market."""

from datetime import date

import numpy as np
import pytest

from newsfactor.market.records import Stock
from newsfactor.news.article import Article, article_frame
from newsfactor.news.patterns import english_rules
from newsfactor.news.reading import StoryReader
from newsfactor.news.terms.vocabulary import choose_vocabulary
from newsfactor.news.text.direction import Lexicon
from newsfactor.news.text.lexicon import THEMES
from newsfactor.news.text.tokens import tokenise

NAMES = {
    "A": "Agilent Technologies",
    "ACME": "Acme Corp",
    "ALL": "Allstate",
    "BOLT": "Bolt Motors Inc. Class A Common Stock",
    "BRK-B": "Berkshire Hathaway",
    "FFIV": "F5, Inc.",
    "GOOG": "Alphabet Inc. (Class C)",
    "GOOGL": "Alphabet Inc. (Class A)",
    "IT": "Gartner",
    "MS": "Morgan Stanley",
    "NDAQ": "Nasdaq, Inc.",
    "NOW": "ServiceNow",
    "NWS": "News Corp",
    "SPGI": "S&P Global",
    "TGT": "Target Corporation",
    "ZEQ": "Zequorix Therapeutics",
    "ZQX": "Zephyr Quarry",
}
TICKERS, RULES = list(NAMES), english_rules()
VOCABULARY = choose_vocabulary(
    [tokenise(["oil stocks cut returns widgets"])],
    [Stock(*each) for each in NAMES.items()],
    10,
    0,
    THEMES,
    company_terms=False,
)
READER = StoryReader(
    VOCABULARY, Lexicon.english(), RULES, {ticker: row for row, ticker in enumerate(TICKERS)}
)


def read(title, text="", tags=""):
    article = Article(date(2026, 3, 2), None, title, text, tickers=tuple(tags.split()))
    return READER.read(article_frame([article]), "clause")


def events(*arguments):
    """The events with a direction, by ticker."""
    mentions, found = read(*arguments).mentions, {}
    for row, stock in enumerate(mentions.stock):
        happened = [RULES.events[column] for column in mentions.events[[row]].indices]
        found.setdefault(TICKERS[stock], set()).update(event.name for event in happened if event.prior)
    return found


def reports(*arguments):
    found = read(*arguments).reports
    return {RULES.reports[kind].name: move for kind, move in zip(found.kind, found.move, strict=True)}


@pytest.mark.parametrize(
    ("title", "subjects"),
    [
        ("$ZQX plunges 12%", "ZQX"),
        ("Miner (NASDAQ:ZQX) plunges 12%", "ZQX"),
        ("ZQX stock plunges 12%", "ZQX"),
        ("$BRK.B and $ALL fall", "BRK-B ALL"),
        ("Lab supplier (NYSE: A) slips", "A"),
        ("ALL IT staff are NOW on A break", ""),
        ("WHY THE ZQX OF THINGS WILL NOT LAST", ""),
        ("Nasdaq and S&P 500 futures fall", ""),
        ("Morgan Stanley Downgrades Acme to Equal-Weight", "ACME"),
        ("Acme downgraded at Morgan Stanley", "ACME"),
        ("Morgan Stanley analyst sees a recession", ""),
        ("Morgan Stanley profit misses estimates", "MS"),
        ("UBS Raises Price Target on Acme", "ACME"),
        ("UBS Downgrades Target To Neutral", "TGT"),
        ("Bolt Motors recalls cars", "BOLT"),
        ("Zequorix recalls pills", "ZEQ"),
        ("F5 recalls routers", "FFIV"),
        ("On The News, Shares Fell", ""),
        ("News Corp sells a paper", "NWS"),
        ("Cartoon shows an acme of wit", ""),
        ("acme recalls anvils", "ACME"),
        ("Easy Target says it will close", ""),
        ("Retailer Target says it will close", "TGT"),
        ("$GOOGL falls", "GOOG GOOGL"),
        ("Google is fined", "GOOG GOOGL"),
    ],
)
def test_who_a_headline_is_about(title, subjects):
    assert set(events(title)) == set(subjects.split())


def test_a_tag_counts_less_than_a_name_and_nothing_in_a_crowd_or_against_another_name():
    named, tagged = read("Acme plunges 12%").mentions, read("Shares plunge 12%", "", "ACME").mentions
    assert 0 < tagged.weight[0] < named.weight[0]
    assert "shares down by a stated percentage" in events("Miner plunges 12%", "", "ACME")["ACME"]
    assert events("Shares plunge 12%", "", " ".join(TICKERS)) == {}
    assert set(events("Acme plunges 12%", "", "ZQX")) == {"ACME"}
    assert read("Acme plunges 12%", "", " ".join(TICKERS)).mentions.weight[0] < named.weight[0] / 3


@pytest.mark.parametrize(
    ("title", "event"),
    [
        ("Broker upgrades Acme to Buy", "upgrade"),
        ("Acme cut to Sell at a broker", "downgrade"),
        ("Broker: Acme price target to $50 from $60", "price target cut"),
        ("Acme Sees Q3 Sales $10.9B vs $11.5B Est", "guidance below estimates"),
        ("Acme Sees Q3 Sales $11.5B vs $10.9B Est", "guidance above estimates"),
        ("Acme Sees FY EPS $3.10-$3.30 vs $3.50 Est", "guidance below estimates"),
        ("Acme Sees FY Sales $10.9-11.3B Vs $10.8B Est", "guidance above estimates"),
        ("Acme Q4 Adj. EPS $1.03 vs. $0.85 est.", "results beat estimates"),
        ("Acme Q3 EPS $(0.10) vs $(0.25) Est", "results beat estimates"),
        ("Acme Q3 EPS -$0.46 vs $0.02 Est", "results miss estimates"),
        ("Acme Q3 loss of 46 cents a share vs expected loss of $0.20", "results miss estimates"),
        ("Acme revenue $950M vs $1.1B expected", "sales miss estimates"),
        ("Acme fails to beat estimates", "results miss estimates"),
        ("Acme lowers full-year outlook", "guidance cut"),
        ("Acme's losses widen", "results fall"),
        ("Acme costs soar", "results fall"),
        ("Acme -3%", "shares down by a stated percentage"),
        ("Acme +3.5%", "shares up by a stated percentage"),
        ("Rival to buy Acme for $53 billion", "takeover target"),
        ("Acme to be acquired by a buyout firm", "takeover target"),
        ("Acme receives takeover offer", "takeover interest"),
        ("FDA rejects Acme drug", "regulator rejects"),
        ("Acme wins FDA approval", "regulator approves"),
        ("Acme announces $2 billion stock offering", "share offering"),
        ("Acme suspends dividend", "dividend cut"),
        ("Acme announces buyback", "buyback"),
        ("State sues Acme", "lawsuit or probe"),
        ("Acme CEO steps down", "chief leaves"),
        ("Acme Non-GAAP EPS of $1.00 beats by $0.01", "results beat estimates"),
        ("Acme says tariffs will cost it $1 billion", "hit by tariffs"),
        ("US bans Acme exports to China", "exports restricted"),
        ("Hackers steal the data of Acme customers", "data breach"),
        ("Short seller takes aim at Acme", "short seller's report"),
        ("Acme discontinues its obesity pill", "drops a drug"),
        ("Acme to join the S&P 500", "joins an index"),
        ("Acme to be removed from the Nasdaq-100", "leaves an index"),
        ("Pentagon awards Acme $9 billion contract", "wins a large contract"),
        ("Shares of Acme fell 9% in extended trading", "shares down by a stated percentage"),
        ("Why Acme stock is rising today", "shares up"),
        ("Gloom gathers around Acme", "other bad news"),
    ],
)
def test_what_happened(title, event):
    assert events(title) == {"ACME": {event}}


@pytest.mark.parametrize(
    "title",
    [
        "Acme Q3 EPS $1.00 vs $1.00 Est",
        "Acme Q3 sales $10B vs $12B a year ago",
        "Will Acme beat estimates?",
        "Airline to buy Acme jets for $10 billion",
        "Acme to buy new jets for $10 billion",
        "Acme stock falls 6% this week",
        "Acme stock fell 6% on Tuesday",
        "Acme stock rockets 19% on a 6-day winning streak",
        "Acme stock climbs 25% over the past year",
        "Acme stock will surge 35%",
        "Acme jumps into event contracts",
        "Partner of Acme soars 30%",
        "Acme takes a stake in Zorblat; shares surge 45%",
        "Acme stock soars 11% over three sessions on hopes",
    ],
)
def test_what_is_no_event(title):
    assert events(title) == {"ACME": set()}


def test_a_result_far_from_its_estimate_is_told_apart():
    assert "a wide beat" in events("Acme GAAP EPS of $1.00 beats by $0.40")["ACME"]
    assert "a wide miss" in events("Acme revenue of $1.0B misses by $90M")["ACME"]


@pytest.mark.parametrize(
    ("title", "is_filler"),
    [
        ("Example Wealth LLC Sells 1,234 Shares of Acme", True),
        ("Acme Holdings Trimmed by Example Advisors", True),
        ("Example Trust Has $4 Million Position in Acme", True),
        ("Example LLP Reminds Acme Investors of Class Action Deadline", True),
        ("3 reasons to buy Acme", True),
        ("5 Widget Stocks to Buy, With Acme First", True),
        ("Activist Elliott raises stake in Acme", False),
        ("Example Capital raises price target on Acme Holdings", False),
        ("Judge sets deadline in Acme lawsuit", False),
        ("Example Partners to sell stake in Acme", False),
    ],
)
def test_filler_is_left_unread(title, is_filler):
    reading = read(title, "Acme stock plunges 20% as oil stocks fall.")
    assert reading.is_filler.tolist() == [is_filler]
    assert (len(reading.mentions.stock) == 0) == is_filler


def test_each_company_gets_its_own_part_of_a_sentence():
    assert events("Acme rises while Allstate falls") == {"ACME": {"shares up"}, "ALL": {"shares down"}}
    assert events("Morgan Stanley upgrades Acme, downgrades Allstate") == {
        "ACME": {"upgrade"},
        "ALL": {"downgrade"},
    }
    assert events("Acme, Allstate fall") == {"ACME": {"shares down"}, "ALL": {"shares down"}}
    assert events("Allstate to buy Acme for $5 billion") == {
        "ALL": {"buys a company"},
        "ACME": {"takeover target"},
    }
    mentions = read("Acme sells widgets, Allstate buys oil").mentions
    assert [[VOCABULARY.terms[term] for term in row] for row in mentions.terms.tolil().rows] == [
        ["widgets"],
        ["oil"],
    ]


@pytest.mark.parametrize(
    ("title", "kind", "move"),
    [
        ("S&P 500 futures -1.8%", "US futures", -1),
        ("European shares +0.3%", "European shares", 0.5),
        ("Wall St set to open higher", "US futures", 1),
        ("Futures mixed before data", "US futures", 0),
        ("Wall Street closes lower", "the US close", -1),
        ("Unemployment rises", "the economy", -1),
        ("Inflation soars", "the economy", -1),
        ("Jobless claims unexpectedly fall", "the economy", 1),
        ("CPI 3.5% vs 3.1% expected", "the economy", -1),
        ("VIX spikes", "the fear gauge", -1),
    ],
)
def test_reports_on_the_market(title, kind, move):
    assert reports(title) == {kind: pytest.approx(move)}


@pytest.mark.parametrize(
    ("title", "percent"),
    [
        ("S&P 500 futures -1.8%", -1.8),
        ("Dow futures jump more than 960 points as oil falls 5%", 2),
        ("S&P 500 futures drop 137 points", -2),
        ("Dow set to open 480 points lower", -1),
        ("Futures rise as oil falls 5%", np.nan),
        ("Nasdaq futures down 5% this week", np.nan),
    ],
)
def test_the_stated_size_of_a_move_in_futures(title, percent):
    assert 100 * np.expm1(read(title).reports.stated) == pytest.approx([percent], abs=0.01, nan_ok=True)


def test_futures_on_other_things_are_no_report_on_stocks():
    assert reports("Corn futures fall") == {}


def test_the_title_outweighs_the_lead_and_the_tail_counts_for_nothing():
    body = "Allstate fell. It was a long day. Nobody spoke. Gartner plunged 20%."
    mentions = read("Acme falls", body).mentions
    assert [TICKERS[stock] for stock in mentions.stock] == ["ACME", "ALL"]
    assert mentions.weight[0] > 2 * mentions.weight[1]
    assert read("", body).mentions.weight.tolist() == [1]


@pytest.mark.parametrize(
    "advertisement",
    [
        "The 10 stocks that made the cut could produce monster returns in the coming years.",
        "Our analysts own shares of Allstate, and you should too.",
        "Three cheap oil stocks with soaring returns.",
    ],
)
def test_boilerplate_counts_for_nothing(advertisement):
    bare, padded = read("Acme names new CFO"), read("Acme names new CFO", advertisement)
    assert np.array_equal(padded.terms.toarray(), bare.terms.toarray())
    assert (len(padded.mentions.stock), len(padded.reports.kind)) == (1, 0)


@pytest.mark.parametrize(
    "text", ["", "?", "$", "1 vs " * 5000, "9" * 5000 + " vs 1 est", "Мир 5% vs ٣ est", "@ # | ~1"]
)
def test_odd_text_is_read_without_an_error(text):
    assert read(text, text).terms.shape == (1, len(VOCABULARY.terms))


def test_no_articles_give_an_empty_reading():
    assert READER.read(article_frame([]), "clause").terms.shape == (0, len(VOCABULARY.terms))
