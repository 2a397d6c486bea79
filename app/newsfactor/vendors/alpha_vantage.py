"""Alpha Vantage: the whole market's coming earnings dates, in one request."""

import csv
import io
from datetime import date

from newsfactor.settings import SourceConfig
from newsfactor.vendors.connection import Connection, key_from_environment
from newsfactor.vendors.source import EarningsDate, EarningsSource, SourceError

KEY_VARIABLE = "ALPHA_VANTAGE_API_KEY"


class AlphaVantage(EarningsSource):
    has_history = False

    def __init__(self, source: SourceConfig) -> None:
        self._key = key_from_environment(KEY_VARIABLE, source)
        self.connection = Connection(source, "https://www.alphavantage.co", keys={KEY_VARIABLE: self._key})

    def earnings_dates(self, first: date, last: date) -> list[EarningsDate]:
        query = {"function": "EARNINGS_CALENDAR", "horizon": "3month", "apikey": self._key}
        text = self.connection.get_text("/query", query)
        try:
            dates = [
                EarningsDate(row.get("symbol"), row.get("reportDate"), row.get("timeOfTheDay"))
                for row in csv.DictReader(io.StringIO(text, newline=""))
            ]
        except csv.Error:
            dates = []
        # A refusal is a 200 too: a note in JSON, or its first letters spread over the cells of one row.
        if not any(str(each.date)[:4].isdecimal() for each in dates):
            said = self.connection.redacted(" ".join(text.split())) or "nothing"
            raise SourceError(
                f"{self.connection.name}: it sent no calendar; check {KEY_VARIABLE} and its daily limit. "
                f"It said: {said}"
            )
        return dates
