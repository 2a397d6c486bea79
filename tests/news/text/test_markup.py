import pytest
from hypothesis import given
from hypothesis import strategies as st

from newsfactor.news.text.markup import plain_text, plain_title, split_headline


@pytest.mark.parametrize(
    ("markup", "seen"),
    [
        ("<table><tr><td>oil</td><td>gas</td></tr></table>", "oil gas"),
        ("<p>Oil <B>sl</B>ips</p><p>Gold<br/>gains</p>", "Oil slips\nGold\ngains"),
        ('<a class=x href="/?a>b" download>AT&amp;T</a> and P&amp;amp;G', "AT&T and P&G"),
        ("&lt;p&gt;Caf&eacute;&nbsp;&#8217;s&lt;/p&gt;", "Café ’s"),
        ("<style>p {}</style>Oil<script>if (a < b) go()</script><!-- ad --> slips", "Oil slips"),
        ('<my-chart id="1"></my-chart><o:p>Oil</o:p><video controls>', "Oil"),
        ("Sales rose… [+2219 chars]", "Sales rose"),
        ("Cafe\u0301 op\xadens\u200b \x1b[32mtoday\x1b[0m", "Café opens today"),
    ],
)
def test_markup_becomes_the_words_a_reader_sees(markup, seen):
    assert plain_text(markup) == seen
    assert plain_text(seen) == seen


@pytest.mark.parametrize(
    "text",
    [
        "profit < forecast",
        "profit <forecast, but sales> forecast",
        "margin <a year ago as costs > plan",
        "Acme <ACME.O> and Alloy <A.N> rise <5%",
        "R&D&notes; Q&A",
        "股市上涨",
    ],
)
def test_prose_that_resembles_markup_is_kept(text):
    assert plain_text(text) == plain_title(text) == text


def test_a_script_in_a_title_stays_text():
    assert plain_title("<script>alert(1)</script>\n<i>hits</i> bank") == "<script>alert(1)</script> hits bank"


def test_only_a_short_first_line_is_a_title():
    assert split_headline("\nOil slips\n\nOn supply.") == ("Oil slips", "On supply.")
    assert split_headline("<h1>Oil slips</h1><p>On supply.</p>") == ("Oil slips", "On supply.")
    assert split_headline("word " * 100) == ("", ("word " * 100).strip())


PIECES = [
    "<",
    ">",
    "b",
    "p",
    "/",
    " ",
    "\n",
    "&",
    "amp;",
    "lt;",
    "gt;",
    "#0;",
    "x=1",
    "\x00",
    "\ud800",
    "é",
    "<br>",
]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_plain_text_is_left_as_it_is(markup):
    for plain in (plain_text, plain_title):
        once = plain(markup)
        assert plain(once) == once
        assert b"\x00" not in once.encode()
