"""The layout of each kind of data: the roles that its columns play, and the names that vendors give them."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from newsfactor.errors import InputError
from newsfactor.messages import option
from newsfactor.readers.summary import quote

# A ticker or date that a JSON record inherits from an enclosing object. Listed last, so that its own fields win.
OUTER_TICKER, OUTER_DATE, OUTER_AS_OF = "outer ticker", "outer date", "outer as of"

_REMARK = re.compile(r"\(.*\)|\[.*\]|^\d+[a-z]?\. ")
_QUALIFIER = re.compile(r"^(?:news|article|story)|(?:utc|gmt|usd)$")


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """`Adj. Close`, `adj_close` and `5. Adj Close (USD)` are one name."""
    name = unicodedata.normalize("NFKD", name[:200]).casefold().strip()
    key = "".join(filter(str.isalnum, _REMARK.sub("", name)))
    # "Change %" and "Close %" are not prices.
    return key + "%" * ("%" in name)


@lru_cache(maxsize=4096)
def _role_key(name: str) -> tuple[str, bool]:
    """The name without a qualifier, as in `article_title`, and whether that says UTC."""
    key = name_key(name)
    return _QUALIFIER.sub("", key) or key, key.endswith(("utc", "gmt"))


@dataclass(frozen=True)
class Layout:
    """The column names known for each role (such as `close`), best first, and those that the user has `chosen`.

    A table must have one role of each group in `required`.
    """

    kind: str
    names: Mapping[str, Sequence[str]]
    required: Sequence[Sequence[str]]
    chosen: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def _ranks(self) -> dict[str, list[tuple[str, int]]]:
        """For each name, the roles that it can play and its place among their names."""
        ranks: dict[str, list[tuple[str, int]]] = {}
        for role, names in self.names.items():
            for rank, name in enumerate(names):
                ranks.setdefault(name, []).append((role, rank))
        return ranks

    @cached_property
    def accepts(self) -> Callable[[tuple[str, ...]], bool]:
        """Whether these names cover the required roles. Cached, since most records of a file have the same."""
        return lru_cache(maxsize=16)(lambda names: not self.missing(names))

    def choose(self, columns: Mapping[str, str]) -> "Layout":
        for role in columns:
            if role not in self.names:
                raise InputError(
                    f"{option('column', role)}: the roles for {self.kind} are {', '.join(self.names)}"
                )
        return replace(self, chosen=columns)

    def find(self, header: Sequence[str]) -> dict[str, list[int]]:
        """The positions of the columns that can play each role."""
        picked = {role: _pick(wanted, header) for role, wanted in self.chosen.items()}
        taken = {position for positions in picked.values() for position in positions}
        ranked: dict[str, list[tuple[int, bool, int]]] = {}
        for position, name in enumerate(header):
            key, states_utc = _role_key(name)
            if position not in taken:
                for role, rank in self._ranks.get(key, ()):
                    # WordPress has `date_gmt` beside a `date` in the site's own zone.
                    ranked.setdefault(role, []).append((rank, not states_utc, position))
        found = {role: [at for *_, at in sorted(ranked[role])] for role in self.names if role in ranked}
        return {role: columns for role, columns in (found | picked).items() if columns}

    def missing(self, header: Sequence[str]) -> list[str]:
        found = self.find(header)
        absent = [group[0] for group in self.required if not any(role in found for role in group)]
        return [role for role in self.chosen if role not in found] or absent

    def refusal(self, source: str, header: Sequence[str]) -> InputError:
        role = self.missing(header)[0]
        columns = ", ".join(map(quote, header[:12])) or "none"
        if role in self.chosen:
            return InputError(f"{source} has no column {self.chosen[role]!r}; its columns are {columns}")
        return InputError(
            f"{source} has no {role} column, so it cannot be read as {self.kind}; its columns are {columns}. "
            f"Name it with {option('column', role + '=NAME')}, or by number if there is no header"
        )


def _pick(wanted: str, header: Sequence[str]) -> list[int]:
    if wanted in header and not wanted.isdecimal():
        return [header.index(wanted)]
    if wanted.isdecimal():
        return [int(wanted) - 1] if 1 <= int(wanted) <= len(header) else []
    return [position for position, name in enumerate(header) if name_key(name) == name_key(wanted)][:1]


def _layout(kind: str, required: list[str], **names: str) -> Layout:
    """Each string is a list of words. Names are spelled as by `name_key`."""
    groups = [roles.split() for roles in required]
    return Layout(kind, {role: text.split() for role, text in names.items()}, groups)


_TICKER = "ticker symbol tickersymbol stocksymbol stockticker tic actsymbol nasdaqsymbol"

STOCKS = _layout(
    "stocks",
    ["ticker"],
    ticker=f"{_TICKER} tickers symbols code holdingticker ric members constituents components outerticker",
    name="name company companyname security securityname longname shortname comnam conm title",
    sector="sector gicssector sectorname industry",
    aliases="aliases alias",
    listed_on="date asof asofdate effectivedate snapshotdate outerdate",
    asset_class="assetclass assettype securitytype",
    **{
        "from": "from fromdate start startdate since validfrom memberfrom mbrstartdt",
        "until": "until untildate to todate thru through end enddate ending validto validuntil memberuntil "
        "mbrenddt",
    },
)

PRICES = _layout(
    "prices",
    ["date", "close adj_close"],
    date="date day tradedate tradingday tradingdate pricedate datadate dlycaldt yyyymmdd datetime timestamp time t "
    "tsevent datum outerdate",
    ticker=f"{_TICKER} stock code ric instrument outerticker",
    open="open openprice openingprice opening openprc dlyopen prcod pxopen o",
    close="close closelast closeprice closingprice closing prc dlyprc dlyclose prccd pxlast last lastprice price c",
    adj_open="adjopen adjustedopen openadj",
    adj_close="adjclose adjustedclose closeadj adjcloseprice adjustedcloseprice adjusted",
    split="splitratio splitcoefficient splitfactor stocksplits split splits dlyfacprc facpr",
    factor="cfacpr dlycumfacpr ajexdi",
    applied_factor="factor",
    dividend="divamt dividend dividendamount divcash exdividend",
    total_return="ret dlyret",
    permno="permno",
    share_class="shrcls shareclass",
    trading_symbol="tsymbol tradingsymbol",
    name="name",
)

QUOTES = _layout(
    "quotes",
    ["time date", "price"],
    time="time timestamp datetime tradetime quotetime lasttradetime premarkettime siptimestamp tsevent clock ts t",
    date="date day tradedate outerdate",
    zone="timezone tz zone",
    ticker=f"{_TICKER} stock code ric sym outerticker",
    price="premarketprice price tradeprice last lastprice lastsale lasttrade pxlast p close c",
)

EARNINGS = _layout(
    "earnings",
    ["date as_of"],
    date="reportdate reporteddate earningsdate announcementdate eventstartdate startdatetime anndats rdq date day "
    "datetime outerdate",
    ticker=f"{_TICKER} stock code ric outerticker",
    when="when timing timeoftheday timeofday reporttime reportingtime earningstime earningscalltime calltime hour "
    "beforeaftermarket startdatetimetype anntims time",
    event="eventtype",
    as_of="outerasof",
)

NEWS = _layout(
    "news",
    ["title text summary"],
    published="published publishedat publisheddate publishedtime publishedon timepublished publishtime publishdate "
    "publicationdate publicationtime datepublished pubdate pubtime webpublicationdate providerpublishtime "
    "createdat created firstcreated datetime timestamp date day issued seendate contentpubdate outerdate",
    time="time clock timeofday",
    zone="timezone tz zone",
    updated="updated updatedat updateddate updatedtime updatedon updatetime dateupdated lastupdated lastupdate "
    "modified modifiedat modifieddate modifiedtime datemodified lastmodified fieldslastmodified lastmod "
    "lastupdatedat lastupdateddate lastupdatedtime lastupdatetime lastmodifiedat lastmodifieddate updatedate "
    "modifiedon modificationdate revised revisedat edited editedat lastedited versioncreated",
    crawled="crawldate crawledat crawled crawltime scrapedat scrapedate fetchedat ingestedat receivedat firstseen "
    "firstseenat discoverdate harvesttime",
    first_published="firstpublished",
    title="title headline headlinemain webtitle titlerendered contenttitle headlines titles heading",
    summary="summary description abstract teaser snippet contentsummary",
    text="text content body encoded fulltext bodytext fieldsbodytext fieldsbody contentrendered contenthtml "
    "contenttext contentdescription leadparagraph article story news",
    url="url link weburl permalink canonicalurl canonicalurlurl contentcanonicalurlurl contentclickthroughurlurl "
    "externalurl documentidentifier",
    tickers=f"tickers symbols stocks related relatedtickers relatedsymbols tickersentiment {_TICKER} stock "
    "stocksymbols stocktickers mentionedcompanies contentfinancestocktickers securities instruments "
    "entities outerticker",
    publisher="publisher publishername source sourcename sourcetitle provider providerdisplayname "
    "contentproviderdisplayname site sourcecommonname domain",
)
