import pytest

from newsfactor.errors import InputError
from newsfactor.settings import Settings, load_configuration

SECRET = "whsec_" + "c2VjcmV0" * 4


def test_secrets_are_read_but_never_shown(monkeypatch):
    monkeypatch.setenv("NEWSFACTOR_WRITE_KEYS", " secret1, secret2,")
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", "postgresql://me:secret3@localhost/news")
    assert [key.get_secret_value() for key in Settings().write_keys] == ["secret1", "secret2"]
    assert not any(f"secret{number}" in repr(Settings()) for number in (1, 2, 3))


@pytest.mark.parametrize(
    ("name", "value"), [("READ_KEYS", "secreté"), ("READ_KEYS", " , "), ("MAX_ARTICLES", "0")]
)
def test_bad_value_names_its_variable(monkeypatch, name, value):
    monkeypatch.setenv(f"NEWSFACTOR_{name}", value)
    with pytest.raises(InputError, match=f"NEWSFACTOR_{name} is not valid") as caught:
        Settings()
    assert "secret" not in str(caught.value)


@pytest.fixture
def file(monkeypatch, tmp_path):
    monkeypatch.delenv("NEWSFACTOR_CONFIG")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "newsfactor.toml"


def test_without_a_file_there_is_no_source_even_with_keys(file, monkeypatch):
    monkeypatch.setenv("MASSIVE_API_KEY", "key")
    assert load_configuration().sources == load_configuration().webhooks == ()
    monkeypatch.setenv("NEWSFACTOR_CONFIG", "mistyped.toml")
    with pytest.raises(InputError, match=r"cannot read the configuration mistyped\.toml"):
        load_configuration()


def test_the_environment_wins_setting_by_setting(file, monkeypatch):
    text = '[[sources]]\nkind = "alpaca"\n[schedule]\nnews_minutes = 5\nlast_forecast_minutes = 3'
    file.write_text(text, "utf-8-sig")
    assert [source.name for source in load_configuration().sources] == ["alpaca"]
    monkeypatch.setenv("NEWSFACTOR_SOURCES", "massive, https://me:token@news.example/a.xml?key=token")
    monkeypatch.setenv(
        "NEWSFACTOR_WEBHOOKS", f'[{{"url": "https://bot.example/token", "secret": "{SECRET}"}}]'
    )
    monkeypatch.setenv("NEWSFACTOR_SCHEDULE__NEWS_MINUTES", "30")
    monkeypatch.setenv("NEWSFACTOR_RETRAINING__PROMOTE", "true")
    found = load_configuration()
    assert [(each.kind, each.name) for each in found.sources] == [
        ("massive", "massive"),
        ("feed", "news.example"),
    ]
    assert (found.schedule.news_minutes, found.schedule.last_forecast_minutes) == (30, 3)
    assert found.retraining.promote and found.webhooks[0].secret.get_secret_value() == SECRET
    assert "token" not in repr(found) and SECRET not in repr(found)


def test_feeds_of_one_site_get_names_of_their_own(file, monkeypatch):
    monkeypatch.setenv("NEWSFACTOR_SOURCES", "https://news.example/a,https://news.example/b")
    assert len({source.name for source in load_configuration().sources}) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[sources]\n", "not valid TOML.*line 1"),
        ('[sources]\nkind = "alpaca"', "double brackets"),
        ('[[sources]]\nkind = "polygon"', "sources no. 1 kind.*'massive'"),
        ('[[sources]]\nkind = "feed"', "needs a url"),
        ('[[sources]]\nkind = "feed"\nurl = "file:///hush.xml"', "begins with http"),
        ('[[sources]]\nkind = "yfinance"\nonly = "news"', "gives no news"),
        ('[[sources]]\nkind = "alpaca"\napi_key = "hush"', "environment only"),
        ('[[sources]]\nkind = "alpaca"\n[[sources]]\nkind = "alpaca"', "listed twice"),
        ('[[webhooks]]\nurl = "https://bot.example"\nsecret = "hush"', "webhooks no. 1 secret.*whsec_"),
        ("[schedule]\nlast_forecast_minutes = 60", "must be more than"),
        ('database_url = "hush"', "'database_url' is no setting"),
    ],
)
def test_a_mistake_is_named_and_its_value_is_not(file, text, cause):
    file.write_text(text)
    with pytest.raises(InputError, match=rf"^newsfactor\.toml.*{cause}") as refusal:
        load_configuration()
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "value"), [("SOURCES", "[{"), ("SCHEDULE__NEWS_MINUTES", "0"), ("WEBHOOK_SECRET", "short")]
)
def test_a_mistake_in_a_variable_names_it(file, monkeypatch, name, value):
    monkeypatch.setenv(f"NEWSFACTOR_{name}", value)
    with pytest.raises(InputError, match=f"^NEWSFACTOR_{name}: "):
        load_configuration()
