"""The English patterns that new models read news by. All of them are model-labelled."""

from newsfactor.news.patterns import (
    company_events,
    cues,
    earnings,
    filler,
    focus,
    markets,
    rewrites,
    roles,
    share_moves,
)
from newsfactor.news.rules import ReadingRules


def english_rules() -> ReadingRules:
    return ReadingRules(
        rewrites=rewrites.REWRITES,
        bad_things=rf"(?i)\b{rewrites.BAD_THINGS}\b",
        boilerplate=rewrites.BOILERPLATE,
        ordinary_words=roles.ORDINARY_WORDS,
        focus_rewrites=focus.FOCUS_REWRITES,
        bystander=roles.BYSTANDER,
        brokers=roles.BROKERS,
        commentary=roles.COMMENTARY,
        own_business=roles.OWN_BUSINESS,
        speculation=focus.SPECULATION,
        events=(
            *earnings.RESULTS,
            *share_moves.SHARE_MOVES,
            *company_events.RATINGS,
            *company_events.DEALS,
            *company_events.REGULATORS,
            *company_events.CAPITAL,
            *company_events.TROUBLES,
            *company_events.OTHER_NEWS,
        ),
        reports=markets.REPORTS,
        move_sizes=markets.MOVE_SIZES,
        tag_prefix=f"{share_moves.TAG_MARK} @ ",
        marks_wide_margins=True,
        futures_move=markets.FUTURES_MOVE,
        index_levels=markets.INDEX_LEVELS,
        filler=filler.FILLER,
        never_filler=filler.NEVER_FILLER,
        cues=cues.CUES,
        word_of_movement=cues.WORD_OF_MOVEMENT,
    )
