import pandas as pd
import pytest

import newsfactor as nf
from newsfactor.research.frames import FrameData

DAY = "2024-09-09"
QUOTES = pd.DataFrame({"time": [f"{DAY}T13:00:00Z"], "ticker": "SYN01", "price": 50.0})
EARNINGS = pd.DataFrame({"date": [DAY], "ticker": "SYN01"})
STOCKS = pd.DataFrame({"ticker": ["SYN01"], "until": "2024-01-02", "price": 50.0})


class ReadError(Exception):
    """Ends a call once it has read its frames."""


@pytest.mark.parametrize(
    ("call", "counts"),
    [
        (lambda model: model.forecast(DAY, [], None, QUOTES, EARNINGS), (0, 1, 1)),
        (lambda model: model.forecast(DAY, [], None, nf.Quotes(QUOTES)), (0, 1, 0)),
        (lambda model: model.forecast(DAY, [], None, STOCKS), (1, 0, 0)),
        (lambda model: model.forecast(DAY, [], None, STOCKS, quotes=QUOTES, earnings=EARNINGS), (1, 1, 1)),
        (
            lambda model: nf.train(None, None, STOCKS, quotes=QUOTES, earnings=nf.Earnings(EARNINGS)),
            (1, 1, 1),
        ),
        (lambda model: nf.backtest(model, None, None, quotes=QUOTES, earnings=EARNINGS), (0, 1, 1)),
    ],
)
def test_each_frame_is_read_as_what_it_is(model_file, monkeypatch, call, counts):
    model, read, day = nf.load(model_file), FrameData.read, pd.Timestamp(DAY).date()

    def count(*frames):
        data = read(*frames)
        raise ReadError(len(data.stocks()), len(data.quotes(day, day)), len(data.earnings(day, day)))

    monkeypatch.setattr(FrameData, "read", count)
    with pytest.raises(ReadError) as stop:
        call(model)
    assert stop.value.args == counts


def test_a_refusal_names_the_option_that_mends_it():
    renamed = QUOTES.rename(columns={"price": "mid"})
    with pytest.raises(nf.InputError, match=r"nf\.Quotes\(frame, columns="):
        nf.Quotes(renamed)
    assert nf.Quotes(renamed, columns={"price": "mid"}).table.equals(nf.Quotes(QUOTES).table)
