"""A forecast is a sum of parts. Each has one file, where it is fitted, stored, forecast and explained.

A new part is a new file and a line in `DEFAULT_PARTS`. A model's metadata names the parts that it has.
"""

from newsfactor.model.parts.events import Events
from newsfactor.model.parts.market_reports import MarketReports
from newsfactor.model.parts.own_news import OwnNews
from newsfactor.model.parts.part import FittedPart, Part
from newsfactor.model.parts.peers import Peers
from newsfactor.model.parts.price_trends import PriceTrends
from newsfactor.model.parts.shared_factors import JointFactors, MarketFactor, SectorFactors

DEFAULT_PARTS: tuple[FittedPart, ...] = (
    MarketFactor(),
    SectorFactors(),
    MarketReports(),
    Events(),
    Peers(),
    OwnNews(),
    PriceTrends(),
)
PARTS: dict[str, Part] = {part.name: part for part in (*DEFAULT_PARTS, JointFactors())}
