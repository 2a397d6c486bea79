"""Commands on a synthetic market of the paper's size, and on one with ten times the stocks, terms and articles.

Each is run once, as the large one takes many minutes. Times are the processor's, which other work on the machine
upsets less.
"""

import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from benchmarks.commands import Cost, costs
from benchmarks.measure import Row, time_ratio
from newsfactor.synthetic import write_market

GROWTH = 10


def at_size(times: int) -> dict[str, Cost]:
    with tempfile.TemporaryDirectory() as folder:
        write_market(
            Path(folder), stocks=500 * times, terms=1300 * times, articles_per_day=1400 * times, days=1500
        )
        return dict(islice(costs(Path(folder), "--words", 1300 * times), 3))


def run(data: Path | None) -> Iterator[Row]:
    small, large = at_size(1), at_size(GROWTH)
    for name in small:
        ours, base, work = large[name], small[name], f"`{name}` on ten times the synthetic input"
        yield time_ratio(work, ours.processor_seconds, base.processor_seconds)
        growth = f"{ours.megabytes / base.megabytes:.3g} × the memory"
        yield Row(work, f"{ours.megabytes:,.0f} MB", f"{base.megabytes:,.0f} MB", growth)
