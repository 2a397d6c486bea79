"""A synthetic market whose returns follow its headlines through a planted U and W, as importable files.

On most mornings a term is mentioned now and then, with verbs at random. On a few, a driver term bursts into
many headlines, and that day's returns are U W y plus noise, where y marks the bursts. A burst's verbs rise or
fall with the sign of its term's weight, so plain counts and signed counts both carry the signal. Headlines
that name a company move that stock too. Half of every move comes before the open.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import product
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from newsfactor.errors import InputError
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.messages import Progress, silent
from newsfactor.model.metadata import SYNTHETIC_SECTORS

# Three of these and an ending make no English word that the model gives a meaning to.
_SYLLABLES = [consonant + vowel for consonant, vowel in product("bdgklmnprtvz", "aeiou")]
_ENDINGS = "kqxz"
# A row for each direction: falling, neither, rising.
_VERBS = np.array(
    [
        ["falls", "drops", "slides", "tumbles", "slumps", "sinks"],
        ["meets", "waits", "reports", "plans", "comments", "holds"],
        ["rises", "climbs", "gains", "jumps", "surges", "rallies"],
    ]
)
_LINKS = ("on", "with", "over", "before")
_COMPANY_SHARE = 0.1
# Seconds after midnight. Bursts come late, so that weighting by age leaves most of them.
_FIRST, _FIRST_OF_BURSTS, _LAST = 4 * 3600, 7 * 3600, 9 * 3600

Columns = dict[str, list[object]]

_SHARE_QUOTED = 1 / 3
# By minutes before the open: the standard deviation of a quote's log distance from it.
_QUOTE_NOISE = {120: 0.004, 65: 0.003, 25: 0.002}
# In trading days. Reports come in the last part of each quarter.
_QUARTER, _SEASON = 63, 15

# Fixed, so that a seed gives the same files in any year.
LAST_DAY = date(2024, 12, 31)
FILES = ("planted.npz", "README.txt", "stocks.csv", "prices.csv", "indices.csv", "news.csv")
_KNOWN_AHEAD_FILES = ("quotes.csv", "earnings.csv")
# Each index is the average of every k-th stock.
_INDEX_STRIDES = {"^GSPC": 1, "^DJI": 3, "^IXIC": 2}
_MARKET_DRIVERS, _SECTOR_DRIVERS = 10, 4
# A term that bursts on more than one day in ten can never reach a z-score of 3.
_BURST_CHANCE = 0.04
# Log returns at signal 1: for a burst, for a company's own headline, and the daily deviations of the noise.
_BURST_MOVE, _OWN_MOVE = 0.02, 0.006
_FACTOR_NOISE, _STOCK_NOISE = 0.005, 0.009
_README = """\
SYNTHETIC DATA, written by `newsfactor simulate`. Every stock, price, index and headline here is invented.
The indices only borrow real tickers, so import these files into a database of their own.
planted.npz holds U, W and Y (the bursts), with tickers, terms and days. U W Y is the part of the log returns
that the terms explain.
"""


def invent_words(count: int, random: np.random.Generator) -> list[str]:
    shape = (len(_SYLLABLES),) * 3 + (len(_ENDINGS),)
    picks = np.unravel_index(random.choice(np.prod(shape), count, replace=False), shape)
    return [
        _SYLLABLES[first] + _SYLLABLES[second] + _SYLLABLES[third] + _ENDINGS[ending]
        for first, second, third, ending in zip(*picks, strict=True)
    ]


class Newsroom:
    """Writes headlines such as "Bakoluz climbs on temirax" and "Vudapik Corp slumps over bakoluz"."""

    def __init__(
        self, terms: Sequence[str], names: Sequence[str], articles: int, random: np.random.Generator
    ) -> None:
        self._terms = pa.array(terms)
        self._subjects = pa.array([*map(str.title, terms), *names])
        self._phrases = pa.array([f"{verb} {link}" for verb, link in product(_VERBS.ravel(), _LINKS)])
        self._clock = pa.array([f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(_LAST)])
        self._articles, self._random = articles, random
        # Well clear of the chance mentions of a term, which are Poisson with this mean.
        self._burst_size = round(4 + 8 * np.sqrt(2 * articles / len(terms)))

    def morning(
        self, day: date, bursting: NDArray[np.intp], directions: NDArray[np.int64]
    ) -> tuple[pa.Array, pa.Array, NDArray[np.float64]]:
        """The times and titles, and for each company the sign of its rising less its falling headlines."""
        random, count, terms = self._random, self._articles, len(self._terms)
        companies = len(self._subjects) - terms
        subjects = np.where(
            random.random(count) < _COMPANY_SHARE,
            terms + random.integers(companies, size=count),
            random.integers(terms, size=count),
        )
        tones = random.integers(-1, 2, size=count)
        seconds = random.integers(_FIRST, _LAST, size=count)

        burst = np.resize(np.arange(len(bursting)), min(len(bursting) * self._burst_size, count))
        subjects[: len(burst)], tones[: len(burst)] = bursting[burst], directions[burst]
        seconds[: len(burst)] = random.integers(_FIRST_OF_BURSTS, _LAST, size=len(burst))

        per_tone = len(self._phrases) // len(_VERBS)
        phrases = (tones + 1) * per_tone + random.integers(per_tone, size=count)
        objects = random.integers(terms, size=count)
        kept = np.unique((subjects * len(self._phrases) + phrases) * terms + objects, return_index=True)[1]
        kept = kept[np.argsort(seconds[kept], kind="stable")]

        offset = datetime.combine(day, time(9), EXCHANGE_ZONE).isoformat()[-6:]
        published = pc.binary_join_element_wise(f"{day}T", self._clock.take(seconds[kept]), offset, "")
        titles = pc.binary_join_element_wise(
            self._subjects.take(subjects[kept]),
            self._phrases.take(phrases[kept]),
            self._terms.take(objects[kept]),
            " ",
        )
        return published, titles, np.sign(np.bincount(subjects[kept], tones[kept], terms + companies)[terms:])


def morning_quotes(
    day: date, tickers: tuple[str, ...], opens: NDArray[np.float64], random: np.random.Generator
) -> Columns:
    """Noisy sights of the opens, for stocks drawn anew each day."""
    quoted = np.flatnonzero(random.random(len(tickers)) < _SHARE_QUOTED)
    bell = trading_calendar().open(day).astimezone(EXCHANGE_ZONE)
    columns: Columns = {"time": [], "ticker": [], "price": []}
    for minutes, noise in _QUOTE_NOISE.items():
        prices = opens[quoted] * np.exp(random.normal(0, noise, len(quoted)))
        columns["time"] += [(bell - timedelta(minutes=minutes)).isoformat()] * len(quoted)
        columns["ticker"] += [tickers[stock] for stock in quoted]
        columns["price"] += [f"{price:.7g}" for price in prices]
    return columns


class EarningsSeasons:
    """Each stock reports once a quarter, in the night before its largest move of the season."""

    def __init__(self, tickers: tuple[str, ...]) -> None:
        self._tickers = tickers
        self._days: list[date] = []
        self._sizes: list[NDArray[np.float64]] = []

    def add_day(self, day: date, returns: NDArray[np.float64]) -> Columns:
        """Gives the season's reports on the last day of a quarter, and else none."""
        self._days.append(day)
        self._sizes = [*self._sizes, np.abs(returns)][-_SEASON:]
        columns: Columns = {"date": [], "ticker": [], "when": []}
        if len(self._days) % _QUARTER == 0:
            for stock, largest in enumerate(np.argmax(self._sizes, axis=0)):
                moved_on, is_evening = self._days[largest - _SEASON], stock % 2
                columns["date"].append(trading_calendar().previous_day(moved_on) if is_evening else moved_on)
                columns["ticker"].append(self._tickers[stock])
                columns["when"].append("after_close" if is_evening else "before_open")
        return columns


@dataclass(frozen=True)
class Planted:
    """`U @ W @ Y` is the part of the close-to-close log returns that the terms explain.

    U is stocks×factors: the market, then a factor for each sector. Y is terms×days: 1 on a burst, else 0.
    """

    U: NDArray[np.float64]
    W: NDArray[np.float64]
    Y: NDArray[np.int8]
    tickers: tuple[str, ...]
    terms: tuple[str, ...]
    days: tuple[date, ...]


def write_market(
    folder: Path,
    *,
    stocks: int = 40,
    days: int = 600,
    terms: int = 150,
    articles_per_day: int = 100,
    seed: int = 0,
    signal: float = 1.0,
    progress: Progress = silent,
) -> Planted:
    """Writes `FILES`, quotes.csv and earnings.csv into `folder`, a day at a time.

    A headline drawn twice in a day is written once.
    """
    _check(folder, stocks=stocks, days=days, terms=terms, articles_per_day=articles_per_day, signal=signal)
    random = np.random.default_rng(seed)
    words = invent_words(terms + stocks, random)
    names = [f"{word.title()} Corp" for word in words[terms:]]
    planted, directions = _plant(stocks, words[:terms], days, signal, random)
    newsroom = Newsroom(words[:terms], names, articles_per_day, random)

    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(
        folder / "planted.npz",
        U=planted.U,
        W=planted.W,
        Y=planted.Y,
        tickers=planted.tickers,
        terms=planted.terms,
        days=np.array(planted.days, "datetime64[D]"),
    )
    (folder / "README.txt").write_text(_README)
    with (folder / "stocks.csv").open("wb") as file:
        sectors = [SYNTHETIC_SECTORS[stock % len(SYNTHETIC_SECTORS)] for stock in range(stocks)]
        _append(file, ticker=planted.tickers, name=names, sector=sectors)

    with (
        (folder / "news.csv").open("wb") as news,
        (folder / "prices.csv").open("wb") as prices,
        (folder / "indices.csv").open("wb") as indices,
        (folder / "quotes.csv").open("wb") as quotes,
        (folder / "earnings.csv").open("wb") as earnings,
    ):
        # A stream of its own, so that the other files do not depend on how quotes are drawn.
        quote_random, seasons = np.random.default_rng([seed, 1]), EarningsSeasons(planted.tickers)
        closes, levels = random.uniform(20, 200, stocks), np.full(len(_INDEX_STRIDES), 1000.0)

        def trade(day: date, moves: NDArray[np.float64]) -> None:
            nonlocal closes, levels
            index_moves = np.array([moves[:, ::stride].mean(axis=1) for stride in _INDEX_STRIDES.values()]).T
            closes = _append_prices(prices, day, planted.tickers, closes, moves)
            levels = _append_prices(indices, day, tuple(_INDEX_STRIDES), levels, index_moves)

        trade(trading_calendar().previous_day(planted.days[0]), _noise(planted.U, random))
        for done, (day, bursts) in enumerate(zip(planted.days, planted.Y.T, strict=True), start=1):
            bursting = np.flatnonzero(bursts)
            published, titles, own_tone = newsroom.morning(day, bursting, directions[bursting])
            _append(news, published=published, title=titles)
            expected = planted.U @ planted.W[:, bursting].sum(axis=1) + signal * _OWN_MOVE * own_tone
            moves = expected / 2 + _noise(planted.U, random)
            _append(quotes, **morning_quotes(day, planted.tickers, closes * np.exp(moves[0]), quote_random))
            _append(earnings, **seasons.add_day(day, moves.sum(axis=0)))
            trade(day, moves)
            progress("writing the market", done / days)
    return planted


def _check(folder: Path, *, stocks: int, days: int, terms: int, articles_per_day: int, signal: float) -> None:
    calendar = trading_calendar()
    limits = {
        "stocks": (stocks, 1, 100_000),
        "days": (days, 1, len(calendar.days(calendar.first_day, LAST_DAY)) - 1),
        "terms": (terms, 2, 500_000),
        "articles per day": (articles_per_day, 1, 1_000_000),
        "signal": (signal, 0, 5),
    }
    for name, (value, least, most) in limits.items():
        if not least <= value <= most:
            raise InputError(f"{name} must be from {least} to {most:,}, not {value}")
    taken = [name for name in FILES + _KNOWN_AHEAD_FILES if (folder / name).exists()]
    if taken and "planted.npz" not in taken:
        raise InputError(f"{folder / taken[0]} exists and is not from a simulation; choose another folder")


def _plant(
    stocks: int, terms: list[str], days: int, signal: float, random: np.random.Generator
) -> tuple[Planted, NDArray[np.int64]]:
    """The planted model, and the direction of each term's bursts, which `W` no longer shows at signal 0."""
    sectors = min(len(SYNTHETIC_SECTORS), stocks)
    U = np.zeros((stocks, 1 + sectors))
    U[:, 0] = random.uniform(0.6, 1.4, stocks)
    U[np.arange(stocks), 1 + np.arange(stocks) % sectors] = random.uniform(0.8, 1.6, stocks)

    factors = np.repeat(np.arange(1 + sectors), [_MARKET_DRIVERS] + [_SECTOR_DRIVERS] * sectors)[: len(terms)]
    drivers = random.choice(len(terms), len(factors), replace=False)
    # Signs alternate within a factor, so that prices have no drift for always-up to profit from.
    directions = np.zeros(len(terms), np.int64)
    directions[drivers] = np.resize([1, -1], len(drivers))
    W = np.zeros((1 + sectors, len(terms)))
    W[factors, drivers] = signal * _BURST_MOVE * directions[drivers]
    Y = np.zeros((len(terms), days), np.int8)
    Y[drivers] = random.random((len(drivers), days)) < _BURST_CHANCE

    calendar = trading_calendar()
    span = calendar.days(calendar.previous_day(LAST_DAY, days), LAST_DAY)[1:]
    tickers = tuple(f"SYN{number:0{len(str(stocks))}}" for number in range(1, stocks + 1))
    return Planted(U, W, Y, tickers, tuple(terms), tuple(span)), directions


def _noise(U: NDArray[np.float64], random: np.random.Generator) -> NDArray[np.float64]:
    """Two rows: the overnight gap, and the open to the close."""
    shared = random.normal(0, _FACTOR_NOISE, (2, U.shape[1])) @ U.T
    noise: NDArray[np.float64] = (shared + random.normal(0, _STOCK_NOISE, shared.shape)) / np.sqrt(2)
    return noise


def _append_prices(
    file: BinaryIO,
    day: date,
    tickers: tuple[str, ...],
    before: NDArray[np.float64],
    moves: NDArray[np.float64],
) -> NDArray[np.float64]:
    opens, closes = before * np.exp(moves.cumsum(axis=0))
    # Single precision keeps seven digits at any price level, where fixed decimals could round to zero.
    _append(
        file,
        date=pa.repeat(day, len(tickers)),
        ticker=tickers,
        open=opens.astype(np.float32),
        close=closes.astype(np.float32),
    )
    return np.asarray(closes)


def _append(file: BinaryIO, **columns: object) -> None:
    if not file.tell():
        file.write(",".join(columns).encode() + b"\n")
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), file, options)
