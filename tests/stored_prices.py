from datetime import datetime

import pandas as pd

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.market.records import Price, series_by_ticker
from newsfactor.store.price_records import Delivery


def put_prices(db, prices):
    """Stores adjusted bars of days that have closed, as one import."""
    rows = pd.DataFrame(prices, columns=Price._fields).astype({"day": "datetime64[s]", "open": float})
    delivery = Delivery(datetime.now(EXCHANGE_ZONE).date(), "", False, min(prices).day, max(prices).day)
    db.bars.put(list(series_by_ticker(rows, rows["ticker"].unique()).values()), delivery)
