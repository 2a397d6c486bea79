"""The patterns by which a model reads news. A model file carries its own copy, so it reads as it was trained to.

Patterns are RE2's, which takes linear time on any text. `news.patterns` holds those that new models get.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pydantic import BaseModel

# With fewer, a joint pattern takes longer to warm up than it saves.
_MANY_TEXTS = 20_000


# As the rewrites leave it: 1.8% is `pct1p8`.
PERCENTAGE = r"pct(?P<whole>\d{1,3})p(?P<tenths>\d?)"


class Rewrite(BaseModel, frozen=True):
    pattern: str
    replacement: str


class Event(BaseModel, frozen=True):
    """Something that happens to the company `@`, in a sentence where other companies are `#`.

    `prior` is the move expected before any is seen, in the stock's daily deviations. Its sign binds the weight.
    `is_earnings` marks the events of a day on which a company reports, when all news of it weighs more.
    An event without a pattern is any other sentence whose direction is that of the prior.
    With `states_size`, a percentage follows the pattern, and `prior` is the share of it that is still to come.
    The sentence must match `only_if` too, and not `unless`. `is_move` marks a move of the shares themselves,
    `lists_movers` a list of stocks that are moving, and `is_private` what says nothing of the company's peers.
    """

    name: str
    prior: float
    pattern: str = ""
    unless: str = ""
    only_if: str = ""
    is_earnings: bool = False
    states_size: bool = False
    is_move: bool = False
    lists_movers: bool = False
    is_private: bool = False


class Cue(BaseModel, frozen=True):
    """A sign in a sentence of how far to trust it, with its prior log odds for a move and for any other event.

    With `is_private`, a move of the shares that it goes with says nothing of the company's peers.
    """

    name: str
    pattern: str
    on_moves: float
    on_events: float
    tells_when_or_why: bool = False
    is_private: bool = False


class IndexLevels(BaseModel, frozen=True):
    """About where the index that `pattern` names stood at the start of some years."""

    pattern: str
    by_year: dict[int, float]


class Report(BaseModel, frozen=True):
    """A kind of report on the market. `pattern` ends just before the word that gives its direction.

    `prior` is the market's move after a full set of rising reports, in its daily deviations.
    """

    name: str
    prior: float
    pattern: str


class ReadingRules(BaseModel, frozen=True):
    """`rewrites` see text as it was written. All else sees lower-case words, with a space on either side."""

    rewrites: tuple[Rewrite, ...]
    bad_things: str
    boilerplate: str
    # Tickers that count only when marked as such, because they are words or abbreviations too.
    ordinary_words: tuple[str, ...]
    focus_rewrites: tuple[Rewrite, ...]
    bystander: str
    # The aliases of firms that comment on others, and the patterns by which they do so or report on themselves.
    brokers: tuple[str, ...]
    commentary: str
    own_business: str
    speculation: str
    events: tuple[Event, ...]
    reports: tuple[Report, ...]
    move_sizes: dict[str, float]
    # The rest came with format 3, and their defaults read as format 2 does.
    # What stands before the headline for a company that is only tagged.
    tag_prefix: str = "@ "
    # Whether figures far from their estimates are marked as such.
    marks_wide_margins: bool = False
    futures_move: str = ""
    index_levels: tuple[IndexLevels, ...] = ()
    filler: str = ""
    never_filler: str = ""
    cues: tuple[Cue, ...] = ()
    word_of_movement: str = ""


def matches(texts: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return np.array(pc.match_substring_regex(texts, pattern), bool)


def percentages(found: pa.StructArray) -> NDArray[np.float64]:
    """From what `PERCENTAGE` extracted. 0 where it took no part in the match."""
    whole, tenths = (
        pc.cast(pc.utf8_lpad(found.field(name), 1, "0"), pa.float64()) for name in ("whole", "tenths")
    )
    return np.asarray(whole) + np.asarray(tenths) / 10


def rewritten(texts: pa.Array, rewrites: Sequence[Rewrite]) -> pa.Array:
    if len(texts) < _MANY_TEXTS or not rewrites:
        return _each_in_turn(texts, rewrites)
    # Most headlines match no pattern, and one pass with all the patterns together sets those aside.
    touched = pc.match_substring_regex(texts, "|".join(f"(?:{rewrite.pattern})" for rewrite in rewrites))
    return pc.replace_with_mask(texts, touched, _each_in_turn(texts.filter(touched), rewrites))


def _each_in_turn(texts: pa.Array, rewrites: Sequence[Rewrite]) -> pa.Array:
    for rewrite in rewrites:
        # Finding the few texts that match is several times quicker than replacing in all of them.
        found = pc.match_substring_regex(texts, rewrite.pattern)
        if found.true_count:
            changed = pc.replace_substring_regex(texts.filter(found), rewrite.pattern, rewrite.replacement)
            texts = pc.replace_with_mask(texts, found, changed)
    return texts
