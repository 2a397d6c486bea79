"""Invented words, and mornings of headlines made from them, for the synthetic market."""

from collections.abc import Sequence
from datetime import date, datetime, time
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsfactor.market.calendar import EXCHANGE_ZONE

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
