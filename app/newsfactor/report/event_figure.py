"""The figure of the event study."""

import numpy as np

from newsfactor.backtest.event_study import OVERNIGHT, EventMoves
from newsfactor.market.horizons import OPEN_TO_CLOSE
from newsfactor.report.drawing import BLUE, GREY, RED, Picture, panels, picture
from newsfactor.report.event_table import WINDOW_NAMES
from newsfactor.report.text_table import BASIS_POINTS

_MOST_EVENTS = 25
_DRAWN_WINDOWS = (OVERNIGHT, OPEN_TO_CLOSE, "next_5_days")
_COLOURS = {1: BLUE, -1: RED, 0: GREY}


def event_figure(events: dict[str, EventMoves]) -> Picture:
    frequent = sorted(events, key=lambda name: -events[name].count)[:_MOST_EVENTS]
    drawn = {name: event for name, event in events.items() if name in frequent}
    places, colours = range(len(drawn)), [_COLOURS[event.sign] for event in drawn.values()]
    figure, row = panels(len(_DRAWN_WINDOWS), 1.2 + 0.2 * len(drawn), left=2.6)
    for axes, window in zip(row, _DRAWN_WINDOWS, strict=True):
        moves = [event.moves[window] for event in drawn.values()]
        value, low, high = BASIS_POINTS * np.array([(m.value, m.low, m.high) for m in moves], float).T
        if axes is not row[0]:
            axes.sharex(row[0])
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.hlines(places, low, high, colors=colours)
        axes.scatter(value, places, s=16, c=colours)
        axes.set(title=WINDOW_NAMES[window], xlabel="bp beyond the market", ylim=(len(drawn) - 0.5, -0.5))
        axes.set_yticks(places, list(drawn))
        axes.label_outer()
    caption = (
        "The most frequent events, with 95% intervals, all on one scale. Blue is good news, red is bad, and grey is "
        "neither."
    )
    return picture("When the move comes", caption, figure)
