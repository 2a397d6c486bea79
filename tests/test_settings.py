import pytest

from newsfactor.errors import InputError
from newsfactor.settings import Settings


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
