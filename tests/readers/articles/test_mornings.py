"""The same articles give the same mornings by file and by HTTP, in any order and any batches."""

import json
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.operations.data.kinds import import_files, read_frame
from newsfactor.readers.options import ReadOptions
from newsfactor.store.session_log import by_session
from newsfactor.store.store import open_store
from tests.service import Clock, serving

SPELLINGS = [
    lambda time: time.isoformat(),
    lambda time: time.astimezone(EXCHANGE_ZONE).isoformat(),
    lambda time: f"{time:%Y-%m-%d %H:%M}",
    lambda time: f"{time:%Y-%m-%d}",
    lambda time: f"{time:%Y-%m-%d}T00:00:00Z",
    lambda time: f"{time:%Y-%m-%d} 00:00:00-04:00",
    lambda time: str(int(time.timestamp())),
]
# From a Thursday up to the Monday morning on which the service's clock stands.
TIMES = st.builds(
    lambda spell, hours: spell(datetime(2024, 9, 5, tzinfo=UTC) + timedelta(hours=hours)),
    st.sampled_from(SPELLINGS),
    st.integers(0, 104),
)
ARTICLES = st.builds(
    lambda key, time, rest: {key: time} | rest,
    st.sampled_from(["published", "created_at", "time_published"]),
    TIMES,
    st.fixed_dictionaries(
        {"title": st.sampled_from(["Oil slips", "Gold gains", "CORRECTED: Oil gains", "Oil slips - Wire"])},
        optional={
            "updated": TIMES,
            "url": st.sampled_from(["https://x.example/a", "https://x.example/a?utm_source=b"]),
            "tickers": st.sampled_from(["T", "C|T", "DAY"]),
            "source": st.just("Wire"),
        },
    ),
)


def mornings(db):
    return [(each.session, each.published, each.title, sorted(each.tickers)) for each in db.news.each()]


def repeats_an_earlier_session(records, now):
    articles, _ = read_frame("news", pd.DataFrame(records), ReadOptions(now=now))
    return sum(map(len, by_session(articles).values())) < len(articles)


def test_files_and_requests_agree(tmp_path, monkeypatch):
    clock, url = Clock(), f"sqlite:///{tmp_path}/served.db"
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", url)

    def imported(path):
        with store.writing(dry_run=True) as db:
            import_files(db, "news", [path], ReadOptions(now=clock()))
            return mornings(db)

    @settings(max_examples=40, suppress_health_check=list(HealthCheck))
    @given(st.lists(ARTICLES, min_size=1, max_size=10), st.data())
    def check(articles, data):
        (tmp_path / "a.json").write_text(json.dumps(articles))
        pd.DataFrame(articles[::-1]).to_csv(tmp_path / "a.csv", index=False)
        expected = imported(tmp_path / "a.json")
        assert expected
        assert imported(tmp_path / "a.csv") == expected

        shuffled = data.draw(st.permutations(articles))
        cuts = sorted({0, len(articles), *data.draw(st.lists(st.integers(0, len(articles)), max_size=4))})
        if repeats_an_earlier_session(articles, clock()):
            # A story that is sent again is dropped only if its original has come by then.
            cuts = [0, len(articles)]
        for start, end in pairwise(cuts):
            api.post("/v1/articles", json=shuffled[start:end]).raise_for_status()
        with store.writing() as db:
            posted = mornings(db)
            for session in db.news.state(date.min, date.max):
                db.news.keep_only(session, [])
        assert posted == expected

    with serving(clock) as api, open_store(url) as store:
        check()
