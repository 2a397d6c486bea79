import pytest

from newsfactor.news.text.direction import Lexicon
from newsfactor.news.text.tokens import tokenise


def directions(title, body="", scope="clause"):
    tokens = tokenise([title], [body])
    signs = Lexicon.english().directions(tokens, scope).tolist()
    return dict(zip(tokens.words.take(tokens.ids).to_pylist(), signs, strict=True))


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("Stocks fall as oil rises", {"stocks": -1, "oil": 1}),
        ("Gold gains, copper slides", {"gold": 1, "copper": -1}),
        ("Dollar pares losses", {"dollar": 1}),
        ("Dollar trims early gains", {"dollar": -1}),
        ("Deal fails to lift banks", {"banks": -1}),
        ("Bonds rise on recession", {"bonds": 1}),
        ("Acme beats forecasts", {"acme": 1}),
        ("Futures climb after payrolls", {"futures": 1, "payrolls": 1}),
        ("Acme names a chief", {"acme": 0}),
    ],
)
def test_direction_by_clause(title, expected):
    assert directions(title).items() >= expected.items()


def test_opposed_clauses_cancel_within_a_sentence():
    assert directions("Stocks fall as oil rises", scope="sentence")["stocks"] == 0


def test_a_body_gives_each_term_the_direction_of_its_own_sentence():
    found = directions("Oil jumps", "Airlines fell and slumped and sank. Wheat was quiet.")
    assert (found["oil"], found["airlines"], found["wheat"]) == (1, -1, 0)
