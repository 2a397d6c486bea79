"""The column names that vendors use, spelled as by `name_key`."""

from newsfactor.readers.table import Layout

# A ticker or date that a JSON record inherits from an enclosing object. Listed last, so that its own fields win.
OUTER_TICKER, OUTER_DATE = "outer ticker", "outer date"


def _layout(kind: str, required: list[str], **names: str) -> Layout:
    return Layout(kind, {role: text.split() for role, text in names.items()}, [r.split() for r in required])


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
    ["date"],
    date="reportdate reporteddate earningsdate announcementdate eventstartdate startdatetime anndats rdq date day "
    "datetime outerdate",
    ticker=f"{_TICKER} stock code ric outerticker",
    when="when timing timeoftheday timeofday reporttime earningstime earningscalltime calltime hour "
    "beforeaftermarket startdatetimetype anntims time",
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
