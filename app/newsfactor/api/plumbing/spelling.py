"""Options as a request can give them."""

_PARAMETERS = frozenset({"date", "ticker", "first_times", "new_york_clock", "market_move"})


def as_parameter(name: str, value: str) -> str:
    written = f"{name}={value}" if value else name
    return f"the parameter {written}" if name in _PARAMETERS else f"the option {written} of a file import"
