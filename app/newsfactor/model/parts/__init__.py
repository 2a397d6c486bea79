"""A forecast is a sum of parts. Each is one class, where it is fitted, stored, forecast and explained.

A new part is a new class and a line in `DEFAULT_PARTS`. A model's metadata names the parts that it has.
"""

from newsfactor.model.parts.company_news import CompanyEvents, OwnNews, Peers
from newsfactor.model.parts.factors import MarketFactor, PaperFactors, SectorFactors
from newsfactor.model.parts.market_reports import MarketReports
from newsfactor.model.parts.part import FittedPart, Part
from newsfactor.model.parts.price_trends import PriceTrends

DEFAULT_PARTS: tuple[FittedPart, ...] = (
    MarketFactor(),
    SectorFactors(),
    MarketReports(),
    CompanyEvents(),
    Peers(),
    OwnNews(),
    PriceTrends(),
)
PARTS: dict[str, Part] = {part.name: part for part in (*DEFAULT_PARTS, PaperFactors())}
