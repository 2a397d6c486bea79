"""A synthetic market as vendors would tell of it, with the faults of a year spread over any span of days."""

import random
from datetime import UTC, date, datetime, time, timedelta
from math import log

import pandas as pd

from newsfactor.dataset.known_at_cutoff import REACTION_DAYS
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from tests.replay.mornings import SPLIT_RATIO, wire_of
from tests.stand_ins.vendors import StandIn, Story, Version

FEWEST_DAYS, FEWEST_STOCKS = 16, 12
# All the prices that a forecast looks back on. With fewer, each morning would rightly read more than the one before.
PRICE_HISTORY_DAYS = REACTION_DAYS
# When each thing happens, in sixteenths of the span.
_WHEN = {
    "split before a rename": 1,
    "action with no date": 1,
    "half an emoji": 1,
    "takeover": 2,
    "webhook busy": 2,
    "late story": 2,
    "split put off": 3,
    "feed's error page": 3,
    "clock ahead": 4,
    "spin-off": 5,
    "webhook gone": 5,
    "doubled dividend": 6,
    "midnight story": 6,
    "webhook enabled": 7,
    "throttled": 7,
    "sleep over the cutoff": 9,
    "stock dividend": 9,
    "week removed": 10,
    "ticker reused": 10,
    "new list": 11,
    "spin-off of unknown worth": 12,
    "sleep all night": 13,
    "reverse split": 13,
    "notices dismissed": 14,
}
_QUARTER = 63
_SUMMARY_WORDS = 20
_WHEN_REPORTED = {"before_open": "pre-market", "after_close": "post-market"}


def at(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute), EXCHANGE_ZONE).astimezone(UTC)


class PlantedYear:
    """`wire` stands in for Alpaca, Alpha Vantage and the receivers, and `feed` carries some of its stories.

    The truth is kept under each company's first ticker: `closes` and `opens` as no action had touched them, and
    `factors`, by ticker and ex-date, which say how much of the price each action left.
    """

    def __init__(self, folder, first, last, news_history_days):
        self.days = trading_calendar().days(first, last)
        self.on = {event: self.days[len(self.days) * when // 16] for event, when in _WHEN.items()}
        # Eight days after the split, by the calendar.
        self.on["rename"] = self.days[self.days.index(self.on["split before a rename"]) + 6]
        self.stocks = pd.read_csv(folder / "stocks.csv", index_col="ticker")
        prices = pd.read_csv(folder / "prices.csv", converters={"date": date.fromisoformat})
        self.opens, self.closes = (
            prices.pivot(index="date", columns="ticker", values=name) for name in ("open", "close")
        )
        self.wire = wire_of(folder, first, last, news_history_days, price_days=PRICE_HISTORY_DAYS)
        self.factors = {(ticker, day): 1 / SPLIT_RATIO for ticker, day, _ in self.wire.splits}
        self._plant_actions()
        self._plant_quotes_and_earnings(folder)
        self._plant_changes_of_ticker()
        self._plant_stories()

    def previous_close(self, ticker, day):
        """As traded, on the basis of the morning of `day`."""
        eve = trading_calendar().previous_day(day)
        symbol = self.new_ticker if ticker == self.renamed and eve >= self.on["rename"] else ticker
        return self.wire.bars[symbol][eve][1] * self.factors.get((ticker, day), 1)

    def _plant_actions(self):
        wire, on, calendar = self.wire, self.on, trading_calendar()
        _, self.renamed, self.bought, self.misreported, *others, self.newcomer = self.stocks.index
        early, reverse, put_off, self.parent, self.other_parent, doubled, in_shares = others[:7]
        for ticker, day, ratio in (
            (early, calendar.previous_day(self.days[0], 100), 2),
            (self.renamed, on["split before a rename"], 3),
            (reverse, on["reverse split"], 1 / 10),
        ):
            wire.splits.append((ticker, day, ratio))
            self._scale(ticker, day, 1 / ratio)
        wire.put_off.append((put_off, on["split put off"], 10, at(on["split put off"], 3)))

        day = on["spin-off"]
        self._spin_off(self.parent, "EARLY", day, calendar.previous_day(day))
        day = on["spin-off of unknown worth"]
        self._spin_off(self.other_parent, "LATE", day, day)

        day = on["doubled dividend"]
        terms = {"symbol": doubled, "ex_date": str(day), "rate": self._pay(doubled, day, 0.02)}
        wire.records += [("cash_dividend", terms)] * 2
        day = on["stock dividend"]
        wire.records.append(("stock_dividend", {"symbol": in_shares, "ex_date": str(day), "rate": 1.05}))
        self._scale(in_shares, day, 1 / 1.05)

        priced = sorted(wire.bars[early])
        for number, ticker in enumerate([early, put_off, self.misreported, *others[7:], self.newcomer]):
            for day in priced[1 + number * 7 % _QUARTER :: _QUARTER]:
                if (ticker, day) not in self.factors:
                    wire.dividends.append((ticker, day, self._pay(ticker, day, 0.005)))

    def _scale(self, ticker, day, factor):
        self.factors[ticker, day] = factor
        bars = self.wire.bars[ticker]
        bars |= {each: (bar[0] * factor, bar[1] * factor) for each, bar in bars.items() if each >= day}

    def _pay(self, ticker, day, share):
        """Gives that share of the previous close, which the stock then lacks."""
        worth = share * self.wire.bars[ticker][trading_calendar().previous_day(day)][1]
        self._scale(ticker, day, 1 - share)
        return worth

    def _spin_off(self, parent, child, day, first_traded):
        price = self._pay(parent, day, 0.6) / 2
        self.wire.spin_offs.append((parent, child, day, 2))
        self.wire.bars[child] = dict.fromkeys((first_traded, day), (price, price))

    def _plant_quotes_and_earnings(self, folder):
        """`moves` are the quotes' log moves from the previous close, by ticker and morning."""
        quotes = pd.read_csv(folder / "quotes.csv")
        quotes = quotes[quotes["time"].str[:10].between(str(self.days[0]), str(self.days[-1]))]
        rows = [(datetime.fromisoformat(text), *rest) for text, *rest in quotes.itertuples(index=False)]
        # A stock is always quoted on the morning of its action, when a wrong basis would show.
        rows += [
            (at(day, 9, 6), each, self.opens[each][day]) for each, day in self.factors if day in self.days
        ]
        self.moves = {}
        for instant, ticker, price in sorted(rows):
            day = instant.astimezone(EXCHANGE_ZONE).date()
            basis = self.wire.bars[ticker][day][1] / self.closes.at[day, ticker]
            self.wire.trades.setdefault(ticker, {})[instant] = price * basis
            self.moves[ticker, day] = log(
                price / self.closes.at[trading_calendar().previous_day(day), ticker]
            )
        for text, ticker, when in pd.read_csv(folder / "earnings.csv").itertuples(index=False):
            self.wire.earnings.append((ticker, date.fromisoformat(text), _WHEN_REPORTED[when]))
        # The whole market's calendar is never empty.
        self.wire.earnings.append(
            ("OTHER", trading_calendar().next_day(self.days[-1] + timedelta(days=14)), "")
        )

    def _plant_changes_of_ticker(self):
        wire, on, self.new_ticker = self.wire, self.on, "ANEW"
        old, day = self.renamed, on["rename"]
        wire.renames.append((old, self.new_ticker, day))
        for book, start in ((wire.bars, day), (wire.trades, at(day, 0))):
            book[self.new_ticker] = {each: book[old].pop(each) for each in list(book[old]) if each >= start}
        wire.earnings = [
            (self.new_ticker if ticker == old and each >= day else ticker, each, when)
            for ticker, each, when in wire.earnings
        ]
        # The fund that takes the ticker trades at about the company's level.
        gone, back = on["takeover"], on["ticker reused"]
        wire.takeovers.append((self.bought, gone))
        for book, start, end in ((wire.bars, gone, back), (wire.trades, at(gone, 0), at(back, 0))):
            book[self.bought] = {
                each: it for each, it in book[self.bought].items() if not start <= each < end
            }

    def _plant_stories(self):
        stories, chance = self.wire.stories, random.Random(0)
        words = sorted({story.versions[0].headline.split()[-1] for story in stories})
        for story in stories:
            summary = " ".join(chance.choices(words, k=_SUMMARY_WORDS))
            story.versions = [version._replace(summary=summary) for version in story.versions]
        self.feed = StandIn(stories=stories[:: max(len(stories) // len(self.days) // 20, 5)])

        def plant(instant, words, delay=timedelta()):
            headline = f"{self.stocks['name'][self.parent]} {words}"
            stories.append(Story(len(stories), [Version(instant, headline)], [self.parent], delay))
            return stories[-1]

        day = self.on["late story"]
        self.late_story = plant(at(day, 8), "shares plunge 10% premarket", at(day, 11, 15) - at(day, 8))
        midnight = datetime.combine(self.on["midnight story"], time.min, UTC)
        self.midnight_story = plant(midnight, "shares jump 6% after hours")
        plant(at(self.on["half an emoji"], 7), "wins a large contract \ud83d")
