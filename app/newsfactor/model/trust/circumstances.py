"""What bears on a claim besides its own words: its hour, the morning's other articles, and earlier prices."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.exposures import EARLIER_DAYS, PREVIOUS_DAY
from newsfactor.model.inputs import Array
from newsfactor.model.trust.claims import EVENTS, MOVES, Claims

# Hours before the cutoff. After an ordinary night the previous close is 17.4 hours old.
_LAST_HOURS, _EARLY_HOURS, _AFTER_THE_CLOSE, _ONE_NIGHT = 2.5, 5.5, 15.0, 17.5
_MOST_VOICES = 3
_HUGE_MOVE = 0.25
# In deviations. An event that claims this much could be the cause of a huge move.
_A_CAUSE = 0.5
# A stated move is a real one told again if they differ by under the first share of it, and not from the second on.
_THE_SAME, _ANOTHER = 0.08, 0.4


class Circumstance(NamedTuple):
    """The weights are stated log odds of trust. `measure` takes the claims, and the sign of each."""

    name: str
    on_moves: float
    on_events: float
    measure: Callable[[Claims, Array], Array | NDArray[np.bool_]]


def _aged(after: float, up_to: float) -> Callable[[Claims, Array], NDArray[np.bool_]]:
    return lambda claims, _: (claims.age > after) & (claims.age <= up_to)


def _fresh_or_untimed(claims: Claims, _: Array) -> NDArray[np.bool_]:
    return ~(claims.age > _LAST_HOURS)


def _more_news_than_usual(claims: Claims, _: Array) -> Array:
    return np.asarray(np.log((claims.in_cell(claims.voices) + 1) / (claims.usual_mentions + 2)).clip(0, 1))


def _reports_results(claims: Claims, _: Array) -> Array:
    return claims.in_cell(claims.mentions.weight * claims.tells(lambda event: event.is_earnings)).clip(0, 1)


def _listed_as_moving(claims: Claims, _: Array) -> NDArray[np.bool_]:
    return claims.in_cell(claims.tells(lambda event: event.lists_movers)) > 0


def _agreeing(claims: Claims, sign: Array) -> Array:
    return np.where(sign > 0, *claims.others_up_and_down)


def _others_agree(claims: Claims, sign: Array) -> Array:
    """Of a company that is always in the news, some article always says the same."""
    return np.log1p(
        np.minimum(_agreeing(claims, sign) / (1 + claims.usual_mentions / _MOST_VOICES), _MOST_VOICES)
    )


def _balance_of_others(claims: Claims, sign: Array) -> Array:
    lead = _agreeing(claims, sign) - _agreeing(claims, -sign)
    return _MOST_VOICES * lead / (claims.in_cell(claims.voices) + 2)


def _moved_that_way_yesterday(claims: Claims, sign: Array) -> Array:
    return np.asarray(np.log1p((sign * claims.past_moves[:, PREVIOUS_DAY] / claims.volatility).clip(0)))


def _moved_far_yesterday(claims: Claims, _: Array) -> Array:
    return _if_large(claims.past_moves[:, PREVIOUS_DAY] / claims.volatility)


def _moved_that_way_before(claims: Claims, sign: Array) -> Array:
    return _if_large(
        (sign[:, None] * claims.past_moves[:, EARLIER_DAYS]).max(axis=1).clip(0) / claims.volatility
    )


def _if_large(deviations: Array) -> Array:
    """Next to nothing for an ordinary move, and about 1 for three deviations."""
    return np.log1p(deviations**2 / 4)


def _retells(days: list[int], *, if_large: bool) -> Callable[[Claims, Array], Array]:
    def likeness(claims: Claims, _: Array) -> Array:
        stated = claims.stated_move
        apart = np.abs(stated[:, None] - claims.past_moves[:, days]).min(axis=1)
        share = np.divide(apart, np.abs(stated), out=np.full_like(apart, np.inf), where=stated != 0)
        # Small moves are alike by chance all the time.
        rarity = np.minimum(_if_large(stated / claims.volatility), 1) if if_large else 1
        return np.asarray(rarity * np.interp(share, [_THE_SAME, _ANOTHER], [1, 0]))

    return likeness


def _size_of_stated_move(claims: Claims, _: Array) -> Array:
    """0 for about two deviations, and where none is stated."""
    stated = np.abs(claims.stated_move)
    return np.where(stated > 0, np.log1p(stated / claims.volatility) - 1, 0)


def _gives_no_figure(claims: Claims, _: Array) -> NDArray[np.bool_]:
    return np.asarray((claims.sizes[MOVES] != 0) & (claims.stated_move == 0))


def _famous_without_a_figure(claims: Claims, sign: Array) -> Array:
    """Every small move of a famous stock gets a headline."""
    return np.where(_gives_no_figure(claims, sign), np.log1p(claims.usual_mentions), 0.0)


def _huge_without_a_cause(claims: Claims, sign: Array) -> NDArray[np.bool_]:
    vouches = np.array([cue.tells_when_or_why for cue in claims.wording.cues], float)
    has_cause = (np.abs(claims.sizes[EVENTS]) > _A_CAUSE) + claims.mentions.cues @ vouches > 0
    stated = np.abs(claims.stated_move)
    is_alone = claims.from_others(stated > _HUGE_MOVE / 2) + _reports_results(claims, sign) == 0
    return np.asarray((stated > _HUGE_MOVE) & ~has_cause & is_alone)


def _little_known(claims: Claims, _: Array) -> NDArray[np.bool_]:
    known = {"", *claims.wording.publishers}
    return np.array([name not in known for name in claims.mentions.publisher], bool)


# A model file holds a weight for each of these, in this order, so a change needs a new format.
CIRCUMSTANCES = (
    Circumstance("always", -0.3, -0.5, lambda _, sign: np.ones(len(sign))),
    Circumstance("in the last hours before the open", 0.5, 0.3, _fresh_or_untimed),
    Circumstance("early in the morning", 0.0, 0.0, _aged(_LAST_HOURS, _EARLY_HOURS)),
    Circumstance("just after the close", 0.0, 0.0, _aged(_AFTER_THE_CLOSE, _ONE_NIGHT)),
    Circumstance("over a weekend or holiday", -2.0, -0.7, _aged(_ONE_NIGHT, np.inf)),
    Circumstance("not named in a headline", -1.5, -1.5, lambda claims, _: 1 - claims.mentions.weight),
    Circumstance("often in the news", -0.5, -0.6, lambda claims, _: np.log1p(claims.usual_mentions)),
    Circumstance("more news than usual", 0.3, 0.2, _more_news_than_usual),
    Circumstance("reports results", 0.7, 0.5, _reports_results),
    Circumstance("on a list of movers", 1.0, 1.0, _listed_as_moving),
    Circumstance("other articles agree", 0.7, 0.5, _others_agree),
    Circumstance("other articles disagree", -0.7, -0.5, lambda claims, sign: _others_agree(claims, -sign)),
    Circumstance("most of its articles agree", 0.7, 0.5, _balance_of_others),
    Circumstance("moved that way yesterday", -1.0, -0.5, _moved_that_way_yesterday),
    Circumstance("moved far yesterday", -0.5, -0.5, _moved_far_yesterday),
    Circumstance("moved that way earlier in the week", -0.5, -0.3, _moved_that_way_before),
    Circumstance("states yesterday's move", -3.0, -2.0, _retells([PREVIOUS_DAY], if_large=False)),
    Circumstance("the same, of a large move", -4.0, -3.0, _retells([PREVIOUS_DAY], if_large=True)),
    Circumstance("states an earlier large move", -6.0, -4.0, _retells(EARLIER_DAYS, if_large=True)),
    Circumstance("tells a move without a figure", -0.5, 0.0, _gives_no_figure),
    Circumstance("the same, of a famous company", -0.7, 0.0, _famous_without_a_figure),
    Circumstance("states a large move", 0.0, 0.0, _size_of_stated_move),
    Circumstance("states a huge move without a cause", -5.0, 0.0, _huge_without_a_cause),
    Circumstance("from a little-known publisher", -0.3, -0.2, _little_known),
)
