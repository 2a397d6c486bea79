"""A forecast, in the one form that posts, backtests, notebooks and stored revisions share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field
from typing_extensions import TypedDict

from newsfactor.trading.limits import OBSTACLES, Array, LimitRules, Mask, Openings, limit_prices

Texts = NDArray[np.object_]


def about(description: str | None = None, *, example: object = None) -> Any:
    """What the API's reference says of a member."""
    return Field(description=description, examples=None if example is None else [example])


LogReturn = Annotated[float, about("From the previous close, overnight gap included.", example=0.0021)]
OpenToCloseLogReturn = Annotated[float, about("What an order at the open can earn.", example=0.0002)]


# The one table of what is published for a stock. Programs read columns by position, so a new one goes at the end.
class Prediction(TypedDict):
    ticker: Annotated[str, about(example="AAPL")]
    log_return: LogReturn
    direction: Annotated[Literal["up", "down"], about('"up" when `log_return` is above 0.')]
    probability_up: Annotated[float, about("Of a close above the previous one.", example=0.56)]
    open_to_close_log_return: OpenToCloseLogReturn
    predicted_close: Annotated[float | None, about("Null without the previous close.", example=16.09)]
    # Schema 0001 has none of the members from here on.
    expected_move: Annotated[float | None, about("The standard deviation of `log_return`.", example=0.017)]
    open_to_close_expected_move: Annotated[float | None, about("The same, from the open.", example=0.013)]
    log_return_low: Annotated[float | None, about("The low end of an 80% interval.", example=-0.017)]
    log_return_high: Annotated[float | None, about("Its high end.", example=0.021)]
    open_to_close_direction: Annotated[Literal["up", "down"] | None, about("The tradable call, if any.")]
    open_to_close_probability_up: Annotated[
        float | None, about("Of a close above the open. Null with no call.", example=0.51)
    ]
    own_news: Annotated[int | None, about("The morning's articles about this company.", example=0)]
    fair_open: Annotated[
        float | None,
        about(
            "The opening price that news and quotes imply. Null without the previous close.", example=16.08
        ),
    ]
    buy_below: Annotated[
        float | None,
        about("A limit price for the opening auction. Null where no order should be placed.", example=15.81),
    ]
    sell_above: Annotated[float | None, about("As `buy_below`, for a sale.", example=16.36)]
    flags: Annotated[list[str] | None, about("Codes for this stock alone. More may come.", example=[])]
    news_log_return: Annotated[float, about("`log_return` without quotes.", example=0.0021)]
    pre_market_move: Annotated[
        float | None,
        about("The log move from the previous close to its own last quote. Null without one.", example=0.004),
    ]
    earnings: Annotated[
        Literal["overnight", "tonight"] | None,
        about("Whether it has reported since the last close or does today, or reports before the next open."),
    ]


PREDICTION_MEMBERS = tuple(Prediction.__annotations__)
# What an array holds for a stock that has no forecast on a day. In any other array, that is NaN.
_BLANKS: dict[str, Any] = {"has_quote": False, "flags": "not_listed", "earnings": None}
_STORED_OPENINGS = ("previous_close", "gap", "market_gap", "beta", "own_move")


@dataclass(frozen=True, eq=False)
class Forecast:
    """Every array is `days` × `tickers`. A posted morning is a forecast of one day."""

    days: pd.DatetimeIndex
    tickers: tuple[str, ...]

    # As in `Prediction`, with NaN for null. A stock's `flags` are joined by `|`.
    log_return: Array
    probability_up: Array
    open_to_close_log_return: Array
    predicted_close: Array
    expected_move: Array
    open_to_close_expected_move: Array
    log_return_low: Array
    log_return_high: Array
    open_to_close_probability_up: Array
    own_news: Array
    fair_open: Array
    buy_below: Array
    sell_above: Array
    flags: Texts
    news_log_return: Array
    pre_market_move: Array
    earnings: Texts

    # As in `Openings`, so that limits can be priced again without the model or the news.
    previous_close: Array
    gap: Array
    market_gap: Array
    beta: Array
    own_move: Array
    has_quote: Mask

    # In hours before the cutoff.
    quote_age: Array
    # The trailing deviation of daily returns.
    volatility: Array
    # The overnight gap without quotes.
    news_gap: Array
    # What past prices and quotes say alone.
    log_return_without_news: Array
    open_to_close_log_return_without_news: Array
    gap_without_news: Array
    # The expected moves from prices and the earnings calendar alone.
    baseline_move: Array
    open_to_close_baseline_move: Array

    # The paper's y, as days × terms.
    intensities: pd.DataFrame = field(default_factory=pd.DataFrame)
    # For a backtest: a row for each `date`, `ticker` and `event` that was read, with its `sign`.
    events: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of(cls, days: Sequence[Any], tickers: Sequence[str], **arrays: Any) -> "Forecast":
        """The arrays that are not given are blank. Those take no memory, and cannot be written to."""
        shape = len(days), len(tickers)
        blank: dict[str, Any] = {
            name: np.broadcast_to(_blank(name), shape) for name in _ARRAYS if name not in arrays
        }
        return cls(day_index(days), tuple(tickers), **blank, **arrays)

    @classmethod
    def concatenate(cls, parts: Sequence["Forecast"]) -> "Forecast":
        """One after the other in time. They may differ in their stocks and terms."""
        first, *others = parts
        if not others:
            return first
        tickers = tuple(dict.fromkeys(ticker for part in parts for ticker in part.tickers))
        aligned = [part.aligned(part.days, tickers) for part in parts]
        return cls(
            first.days.append([part.days for part in others]),
            tickers,
            **{name: np.concatenate([getattr(part, name) for part in aligned]) for name in _ARRAYS},
            intensities=pd.concat([part.intensities for part in parts]),
            events=pd.concat([part.events for part in parts]),
        )

    @property
    def direction(self) -> NDArray[np.str_]:
        return np.where(self.log_return > 0, "up", "down")

    @property
    def open_to_close_direction(self) -> Texts:
        """A forecast of exactly 0 is no call."""
        calls = np.where(self.open_to_close_log_return > 0, "up", "down").astype(object)
        calls[self.open_to_close_log_return == 0] = None
        return calls

    @property
    def openings(self) -> Openings:
        return Openings(
            previous_close=self.previous_close,
            gap=self.gap,
            market_gap=self.market_gap,
            beta=self.beta,
            own_move=self.own_move,
            has_own_news=self.own_news > 0,
            has_quote=self.has_quote,
            obstacles={code: self.has_flag(code) for code in OBSTACLES},
        )

    def has_flag(self, code: str) -> Mask:
        # There are few combinations, so each is looked at once.
        combination, spellings = pd.factorize(self.flags.ravel())
        has_it = np.array([code in _flag_list(spelling) for spelling in spellings], bool)
        return np.asarray(has_it[combination].reshape(self.flags.shape))

    def aligned(self, days: pd.DatetimeIndex, tickers: Sequence[str]) -> "Forecast":
        """For these days and stocks, and blank for any that it lacks."""
        tickers = tuple(tickers)
        if days.equals(self.days) and tickers == self.tickers:
            return self
        rows, columns = self.days.get_indexer(days), pd.Index(self.tickers).get_indexer(tickers)
        is_known = (rows >= 0)[:, None] & (columns >= 0)
        picked = self._with_arrays(is_known, lambda values: values[np.ix_(rows, columns)])
        return replace(picked, days=days, tickers=tickers, intensities=self.intensities.reindex(days))

    def listed_only(self) -> "Forecast":
        """Blank on the days when a stock is not listed."""
        return self._with_arrays(~self.has_flag("not_listed"), lambda values: values)

    def around_market_move(self, rules: LimitRules, market_move: float) -> "Forecast":
        """With other fair opens, limits and flags. The returns stay as they are."""
        fair_open, buy_below, sell_above, flags = limit_prices(self.openings, rules, market_move)
        return replace(
            self, fair_open=fair_open, buy_below=buy_below, sell_above=sell_above, flags=joined_flags(flags)
        )

    def frame(self, values: NDArray[Any]) -> pd.DataFrame:
        """One of its arrays, with its labels."""
        return pd.DataFrame(values, self.days, list(self.tickers))

    def table(self) -> pd.DataFrame:
        """The predictions by date and ticker, without the blank ones."""
        cells = day, stock = np.nonzero(np.isfinite(self.log_return))
        index = pd.MultiIndex.from_arrays(
            [self.days[day], pd.Index(self.tickers)[stock]], names=["date", "ticker"]
        )
        texts = dict.fromkeys(["direction", "open_to_close_direction", "earnings"], "str")
        return pd.DataFrame(self._columns(cells), index).astype(texts)

    def rows(self) -> list[Prediction]:
        """The predictions of its first day."""
        columns = {name: with_nulls(values) for name, values in self._columns(0).items()}
        rows: list[Any] = [
            dict(zip(PREDICTION_MEMBERS, row, strict=True))
            for row in zip(self.tickers, *columns.values(), strict=True)
        ]
        return rows

    def to_stored(self, rules: LimitRules) -> dict[str, Any]:
        """Its first day, as the JSON that a revision keeps."""
        y, openings = self.intensities.iloc[0], self.openings.on(0)
        return {
            "predictions": self.rows(),
            "intensities": y[y != 0].to_dict(),
            "log_return_without_news": with_nulls(self.log_return_without_news[0]),
            "quote_age": with_nulls(self.quote_age[0]),
            "openings": {
                "rules": rules.model_dump(),
                **{name: with_nulls(getattr(openings, name)) for name in _STORED_OPENINGS},
                "has_quote": np.flatnonzero(openings.has_quote).tolist(),
                "obstacles": {
                    code: np.flatnonzero(raised).tolist() for code, raised in openings.obstacles.items()
                },
            },
        }

    @classmethod
    def from_stored(cls, day: date, content: Mapping[str, Any]) -> "Forecast":
        """Blank in what `to_stored` leaves out, and in what an older schema lacks."""
        rows, openings = content["predictions"], content.get("openings", {})
        numbers = {
            **{name: [row.get(name) for row in rows] for name in _PUBLISHED_NUMBERS},
            **{name: openings[name] for name in _STORED_OPENINGS if name in openings},
            **{name: content[name] for name in ("log_return_without_news", "quote_age") if name in content},
        }
        return cls.of(
            [day],
            [row["ticker"] for row in rows],
            **{name: np.array([values], float) for name, values in numbers.items()},
            flags=np.array([["|".join(row.get("flags") or ()) for row in rows]], object),
            earnings=np.array([[row.get("earnings") for row in rows]], object),
            has_quote=np.isin([np.arange(len(rows))], openings.get("has_quote", [])),
        )

    def _with_arrays(self, keep: Mask, change: Callable[[Any], Any]) -> "Forecast":
        arrays: dict[str, Any] = {
            name: np.where(keep, change(getattr(self, name)), _blank(name)) for name in _ARRAYS
        }
        return replace(self, **arrays)

    def _columns(self, cells: Any) -> dict[str, Any]:
        """Each member of a prediction but its ticker, for the stock-days that `cells` picks."""
        columns = {name: getattr(self, name)[cells] for name in PREDICTION_MEMBERS if name != "ticker"}
        columns["own_news"] = columns["own_news"].astype(np.int64)
        columns["flags"] = np.fromiter(map(_flag_list, columns["flags"]), object)
        return columns


_ARRAYS = [each.name for each in fields(Forecast) if each.type in (Array, Mask, Texts)]
_PUBLISHED_NUMBERS = [name for name in _ARRAYS if name in PREDICTION_MEMBERS and name not in _BLANKS]


def day_index(days: Sequence[Any]) -> pd.DatetimeIndex:
    """As a `PricePanel` has it."""
    return pd.DatetimeIndex(days).as_unit("s")


def joined_flags(flags: Mapping[str, Mask]) -> Texts:
    """The codes of each stock, joined by `|`."""
    # Each combination is a number with a bit for each flag, so that it is spelled only once.
    bits = sum(mask.astype(np.int64) << place for place, mask in enumerate(flags.values()))
    spellings = [
        "|".join(code for place, code in enumerate(flags) if combination >> place & 1)
        for combination in range(2 ** len(flags))
    ]
    return np.asarray(np.array(spellings, object)[bits])


def with_nulls(values: Any) -> list[Any]:
    """An array as JSON has it. NaN is the one value that differs from itself."""
    return [None if value != value else value for value in values.tolist()]


def _flag_list(joined: str) -> list[str]:
    return joined.split("|") if joined else []


def _blank(name: str) -> Any:
    blank = _BLANKS.get(name, np.nan)
    return np.array(blank, object) if isinstance(blank, str) else blank
