"""Deduplicates a session's articles: decides which count. It knows no SQL, and the order of arrival does not matter.

- Articles with the same words, on one New York calendar day or at one URL, are copies. The earliest counts.
- At one URL, a later article revises an earlier one if it has the same headline but for a typo, calls itself a
  correction or an update, or is a later version by the vendor's own times. The last revision counts. Other
  headlines at that URL are other stories, since some wires link them all to the company's quote page.
- URLs that differ only by their scheme or by `www.` are one.
- A story has the tags of all its copies and revisions.
- Nothing from after the cutoff changes the morning: a copy is dropped, and a revision counts from its own time.
"""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from datetime import UTC, date, datetime
from difflib import SequenceMatcher
from functools import cached_property

from newsfactor.market.calendar import EXCHANGE_ZONE, Window, trading_calendar
from newsfactor.news.article import Article

_KINDS = r"corrected|correcting and replacing|correction|corrects|update[ds]?|refiled?|revised|recast|rpt"
# "CORRECTED-UPDATE 2-", "Correction: ", "[Updated] " or a closing "(corrected)", but not "Correction looms".
_CORRECTION_LABEL = re.compile(
    rf"^(?:(?:(?:{_KINDS})(?: ?\d+)?(?: ?\(\w+\))? ?[-:–—]|[(\[](?:{_KINDS})(?: ?\d+)?[)\]]|(?-i:CORRECT[A-Z]+ ))\s*)+"
    rf"|\s*(?:[(\[](?:{_KINDS})\b[^)\]]*[)\]]|[-–—]+ ?(?:{_KINDS})(?: ?\d+)?)$",
    re.IGNORECASE,
)
_QUOTE_PAGE = re.compile(
    r"/(?:quotes?|symbols?|stocks?|tickers?)/[\w.:^-]{1,12}/?(?:[?#]|$)|^\w+://[^/]+/?$", re.I
)
_SCHEME_AND_WWW = re.compile(r"^(?:(?:https?:)?//(?:www\.)?|www\.)", re.IGNORECASE)
# Signs and decimal points stay, since a correction may change nothing else.
_WORD = re.compile(r"(?:[-+](?=\d))?\w+(?:[.,]\d+)*")
# On a quote page a correction may be of a story from another day, so it must share this much of the headline.
_SHARED_WORDS = 0.5
# "Gians" and "gains" are this similar; "upgrades" and "downgrades" are less so.
_TYPO_SIMILARITY = 0.8
_EARLIEST, _LATEST = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


def normalised_text(title: str, text: str) -> str:
    """Equal for copies, whatever their case and spacing."""
    return " ".join(f"{title} {text}".casefold().split())


def normalised_texts(titles: Sequence[str], texts: Sequence[str]) -> list[str]:
    """`normalised_text` of each. Headlines alone are nearly always spaced right, which is checked for all at once."""
    spaced = " ".join(titles)
    if titles and not any(texts) and spaced.isprintable() and "  " not in f" {spaced} ":
        return list(map(str.casefold, titles))
    return list(map(normalised_text, titles, texts))


def page_address(url: str) -> str:
    """Equal for one page, with or without `www.` and by either scheme."""
    return _SCHEME_AND_WWW.sub("https://", url, count=1) if url else ""


class Copy:
    """An article as it arrived. `received` is None where that is not known."""

    def __init__(self, article: Article, received: datetime | None = None) -> None:
        self.article, self.received = article, received
        self.words, self.page = normalised_text(article.title, article.text), page_address(article.url)

    @cached_property
    def tokens(self) -> tuple[str, ...]:
        return tuple(_WORD.findall(self.words))

    @cached_property
    def is_correction(self) -> bool:
        return bool(_CORRECTION_LABEL.search(self.article.title or self.article.text[:200]))

    @cached_property
    def headline(self) -> tuple[str, ...]:
        return tuple(
            _WORD.findall(_CORRECTION_LABEL.sub("", self.article.title or self.article.text[:200]).casefold())
        )

    @property
    def first_time(self) -> datetime | None:
        return self.article.first_published or self.article.published

    @property
    def last_time(self) -> datetime:
        """When this version was written. Without a time, an original comes first and a correction last."""
        published = self.article.published or (_LATEST if self.is_correction else _EARLIEST)
        return max(published, self.article.updated or _EARLIEST)

    @property
    def tie_break(self) -> tuple[object, ...]:
        """Orders copies by content alone, the one that says most about its source first."""
        article = self.article
        times = (article.updated or _LATEST, article.first_published or _LATEST)
        content = (article.title, article.text, article.url, article.tickers)
        return (not article.url, not article.publisher, *content, *times, article.publisher)


def deduplicate(session: date, copies: Iterable[Copy]) -> dict[Copy, tuple[str, ...]]:
    """The copies that count, each with its story's tags."""
    cutoff = trading_calendar().cutoff(session, Window())
    # An untimed copy gives way to a timed one from that morning, but not to one from after it.
    ranked = sorted(copies, key=lambda copy: (copy.article.published or cutoff, copy.tie_break))
    morning = [copy for copy in ranked if (copy.article.published or _EARLIEST) < cutoff]
    known = {key for copy in morning for key in _copy_keys(copy, session)}
    afternoon = [
        copy
        for copy in ranked
        if (copy.article.published or _EARLIEST) >= cutoff and known.isdisjoint(_copy_keys(copy, session))
    ]
    return _stories(_without_late_edits(morning, cutoff), session) | _stories(afternoon, session)


def _copy_keys(copy: Copy, session: date) -> list[Hashable]:
    published, url = copy.article.published, copy.page
    day = session if published is None else published.astimezone(EXCHANGE_ZONE).date()
    return [(day, copy.words), (url, copy.tokens)] if url else [(day, copy.words)]


def _without_late_edits(morning: list[Copy], cutoff: datetime) -> list[Copy]:
    """Leaves out what was edited after the cutoff but kept its first time, if the morning's version is known."""

    def is_late_edit(copy: Copy, original: Copy) -> bool:
        updated_late = (original.article.updated or _EARLIEST) < cutoff <= (copy.article.updated or _EARLIEST)
        received_late = (original.received or _LATEST) < cutoff <= (copy.received or _EARLIEST)
        original_is_late = (original.article.updated or _EARLIEST) >= cutoff
        changed_late = received_late and copy.words != original.words and not original_is_late
        return (updated_late or changed_late) and _may_be_one_story(copy, original)

    versions = defaultdict(list)
    for copy in morning:
        if copy.article.url and copy.article.published:
            versions[copy.page, copy.article.published].append(copy)
    late = {
        copy for group in versions.values() for copy in group if any(is_late_edit(copy, o) for o in group)
    }
    return [copy for copy in morning if copy not in late]


class _Groups:
    """Copies that belong together. SciPy has such sets, but loading them takes half a second."""

    def __init__(self) -> None:
        self._joined_to: dict[Copy, Copy] = {}

    def __getitem__(self, copy: Copy) -> Copy:
        """The one that stands for its group."""
        root = copy
        while root in self._joined_to:
            root = self._joined_to[root]
        if root is not copy:
            self._joined_to[copy] = root
        return root

    def merge(self, later: Copy, earlier: Copy) -> None:
        if (root := self[later]) is not (other_root := self[earlier]):
            self._joined_to[root] = other_root


def _stories(ranked: list[Copy], session: date) -> dict[Copy, tuple[str, ...]]:
    """One article for each story, with the story's tags: the earliest copy of its last revision."""
    groups = _Groups()

    def first_of_group() -> dict[Copy, Copy]:
        firsts: dict[Copy, Copy] = {}
        return {copy: firsts.setdefault(groups[copy], copy) for copy in ranked}

    first_with: dict[Hashable, Copy] = {}
    last_timed: dict[str, Copy] = {}
    for copy in ranked:
        for key in _copy_keys(copy, session):
            groups.merge(copy, first_with.setdefault(key, copy))
        if copy.article.published:
            last_timed[copy.words] = copy
        elif copy.words in last_timed:
            groups.merge(copy, last_timed[copy.words])
    earliest_copy = first_of_group()

    revisions = _revisions(ranked)
    for revision, original in revisions:
        groups.merge(revision, original)
    story_of = first_of_group()
    last_revision = {story_of[revision]: revision for revision, _ in revisions}
    tags: dict[Copy, set[str]] = defaultdict(set)
    for copy in ranked:
        tags[story_of[copy]].update(copy.article.tickers)
    counting = {}
    for story, its_tags in tags.items():
        last_version = last_revision.get(story, story)
        counting[earliest_copy[last_version]] = tuple(sorted(its_tags))
    return counting


def _revisions(copies: Sequence[Copy]) -> list[tuple[Copy, Copy]]:
    """Each revision with the article that it revises, the latest revision last."""
    linked = [copy for copy in copies if copy.article.url]
    linked.sort(key=lambda copy: (copy.last_time, copy.is_correction, len(copy.words), copy.tie_break))
    at_url: dict[str, list[Copy]] = defaultdict(list)
    # Looked up by key, because a feed may give thousands of articles one URL.
    by_headline: dict[Hashable, Copy] = {}
    by_first_time: dict[Hashable, list[Copy]] = defaultdict(list)
    revisions = []
    for copy in linked:
        url = copy.page
        earlier_versions = by_first_time[url, copy.first_time]
        original = by_headline.get((url, copy.headline))
        if original is None and at_url[url] and _fixes_a_typo(copy, at_url[url][-1]):
            original = at_url[url][-1]
        if original is None:
            versions = [
                other
                for other in earlier_versions
                if copy.article.updated and other.last_time < copy.last_time
            ]
            candidates = versions or (at_url[url] if copy.is_correction else [])
            closest = max(reversed(candidates), key=lambda other: _shared_words(copy, other), default=None)
            original = closest if closest and _may_be_one_story(copy, closest) else None
        if original and original.tokens != copy.tokens:
            revisions.append((copy, original))
        by_headline[url, copy.headline] = copy
        earlier_versions.append(copy)
        at_url[url].append(copy)
    return revisions


def _fixes_a_typo(copy: Copy, earlier: Copy) -> bool:
    if len(copy.headline) != len(earlier.headline) or _QUOTE_PAGE.search(copy.page):
        return False
    changed = [pair for pair in zip(copy.headline, earlier.headline, strict=True) if pair[0] != pair[1]]
    if len(changed) != 1 or not "".join(changed[0]).isalpha():
        return False
    return SequenceMatcher(None, *changed[0]).ratio() >= _TYPO_SIMILARITY


def _may_be_one_story(one: Copy, other: Copy) -> bool:
    return not _QUOTE_PAGE.search(one.page) or _shared_words(one, other) >= _SHARED_WORDS


def _shared_words(one: Copy, other: Copy) -> float:
    first, second = set(one.headline), set(other.headline)
    return 2 * len(first & second) / max(len(first) + len(second), 1)
