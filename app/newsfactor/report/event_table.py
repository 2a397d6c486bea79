"""The table of the event study."""

from newsfactor.backtest.event_study import DAYS_AFTER, OVERNIGHT, EventMoves
from newsfactor.market.horizons import OPEN_TO_CLOSE
from newsfactor.report.text_table import BASIS_POINTS, TextTable, interval

WINDOW_NAMES = {
    OVERNIGHT: "Overnight (not tradable)",
    OPEN_TO_CLOSE: "Open to close",
    **{name: "Next day" if days == 1 else f"Next {days} days" for name, days in DAYS_AFTER.items()},
}
_NOTE = (
    "Mean log return less beta × the average stock's, before costs, with 95% intervals that allow for events on the "
    "same days and for overlapping windows. Good news comes first, then bad, and no sign is flipped: below zero, the "
    "stock lagged. A stock, morning and event count once, however many articles tell it; one stock can have several "
    "events on a morning. The overnight move is over by the open, and many headlines only report it. The next days "
    "run from that day's close. A window that lacks a price, or ends after the tested period, is left out. The longer "
    "windows also carry whatever the most written-about stocks did in this period. By luck alone, about one interval "
    "in twenty excludes zero, and more among rare events."
)


def event_table(events: dict[str, EventMoves] | None) -> TextTable | str:
    """A sentence, where there is nothing to show."""
    if events is None:
        return "No event study: this model counts words and reads no events."
    if not events:
        return "No event study: the model found no events in this period's news."
    rows = [
        [
            name,
            f"{event.count:,}",
            *(interval(event.moves[window].estimate, 0, BASIS_POINTS) for window in WINDOW_NAMES),
        ]
        for name, event in events.items()
    ]
    headers = ("Event", "Count", *WINDOW_NAMES.values())
    return TextTable("Moves beyond the market after each event, bp", headers, rows, _NOTE)
