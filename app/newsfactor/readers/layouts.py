"""The column names that vendors use, spelled as by `name_key`."""

from newsfactor.readers.table import Layout


def _layout(kind: str, required: list[str], **names: str) -> Layout:
    return Layout(kind, {role: text.split() for role, text in names.items()}, [r.split() for r in required])


_TICKER = "ticker symbol tickersymbol stocksymbol stockticker tic actsymbol nasdaqsymbol"

STOCKS = _layout(
    "stocks",
    ["ticker"],
    ticker=f"{_TICKER} tickers symbols code",
    name="name company companyname security securityname longname shortname comnam conm",
    sector="sector gicssector sectorname industry",
    aliases="aliases alias",
)

PRICES = _layout(
    "prices",
    ["date", "close adj_close"],
    date="date day tradedate tradingday tradingdate pricedate datadate dlycaldt datetime timestamp time t datum",
    ticker=f"{_TICKER} stock code",
    open="open openprice openingprice opening openprc dlyopen prcod pxopen o",
    close="close closelast closeprice closingprice closing prc dlyprc dlyclose prccd pxlast last lastprice price c",
    adj_open="adjopen adjustedopen openadj",
    adj_close="adjclose adjustedclose closeadj adjcloseprice adjustedcloseprice adjusted",
    split="splitratio splitcoefficient splitfactor stocksplits split splits",
    factor="cfacpr dlycumfacpr ajexdi",
    permno="permno",
    share_class="shrcls shareclass",
    name="name",
)

NEWS = _layout(
    "news",
    ["title text summary"],
    published="published publishedat publisheddate publishedtime publishedon timepublished publishtime publishdate "
    "publicationdate publicationtime datepublished pubdate pubtime webpublicationdate providerpublishtime "
    "createdat created datetime timestamp date day issued seendate contentpubdate updated updatedat",
    time="time clock timeofday",
    zone="timezone tz zone",
    title="title headline headlinemain webtitle titlerendered contenttitle headlines titles heading",
    summary="summary description abstract teaser snippet contentsummary",
    text="text content body encoded fulltext bodytext fieldsbodytext fieldsbody contentrendered leadparagraph "
    "article story news",
    url="url link weburl permalink",
)
