"""The English patterns that new models read news by. All of them are model-labelled."""

from newsfactor.news.patterns import events, markets, roles, wording
from newsfactor.news.rules import Rules


def english_rules() -> Rules:
    return Rules(
        rewrites=wording.REWRITES,
        bad_things=rf"(?i)\b{wording.BAD_THINGS}\b",
        boilerplate=wording.BOILERPLATE,
        ordinary_words=roles.ORDINARY_WORDS,
        focus_rewrites=events.FOCUS_REWRITES,
        bystander=roles.BYSTANDER,
        brokers=roles.BROKERS,
        commentary=roles.COMMENTARY,
        own_business=roles.OWN_BUSINESS,
        speculation=events.SPECULATION,
        events=events.EVENTS,
        reports=markets.REPORTS,
        move_sizes=markets.MOVE_SIZES,
    )
