"""The default preset: a sum of parts, each weighted by what it earned in the folds."""

from dataclasses import asdict

from pydantic import JsonValue

from newsfactor.market.horizons import HORIZONS, on_each
from newsfactor.messages import Progress
from newsfactor.model.factors import THRESHOLDS
from newsfactor.model.metadata import Convergence
from newsfactor.model.parts.own_news import RIDGE
from newsfactor.training.blending import Blend, FoldForecasts, fit_parts
from newsfactor.training.outcome import Outcome, shows_open_to_close_skill
from newsfactor.training.sample import Sample
from newsfactor.training.search import Recipe, Search
from newsfactor.training.trusting import trust_on
from newsfactor.training.tuning_folds import fading, loadings_on, tuning_folds


def fit_default(sample: Sample, progress: Progress) -> Outcome:
    folds = tuning_folds(sample)
    search = Search(sample, folds, progress)
    recipe, unaided_recipe = search.best(with_validation=True), search.best(with_validation=False)
    sample.readings.keep_only({recipe.signs, unaided_recipe.signs})

    progress("fitting the parts, and weighing them")
    forecasts = FoldForecasts(sample, folds, unaided_recipe)
    unaided = on_each(
        lambda total: total[sample.validation], forecasts.sums(forecasts.blend(sample.train)).total
    )
    skill = shows_open_to_close_skill(sample, unaided.open_to_close)

    if recipe != unaided_recipe:
        del forecasts
        forecasts = FoldForecasts(sample, folds, recipe)
    blend = forecasts.blend(forecasts.tested)
    if not skill:
        blend = blend.without_open_to_close()
    tested, day_weights = forecasts.sums(blend), fading(forecasts.tested, recipe.memory)
    fitted, trust = forecasts.fitted, forecasts.trust
    del forecasts
    features = recipe.features(sample)
    if sample.plan.refit:
        trust = trust_on(sample, features, sample.final)
        inputs = sample.inputs(features, loadings_on(sample, sample.final), trust)
        fitted = fit_parts(sample, inputs, recipe, sample.final)
    else:
        inputs = sample.inputs(features, folds[-1].loadings, trust)
    return Outcome(
        features=features,
        inputs=inputs,
        trust=trust,
        parts=blend.weights(fitted),
        tested=tested,
        day_weights=day_weights,
        unaided=unaided,
        open_to_close_skill=skill,
        penalties=_penalties(blend),
        convergence=Convergence.of([rivals[0] for rivals in fitted.values()]),
        search={
            "score": "share of the variance of returns explained by the market's part, in each fold",
            "chosen": _describe(recipe, search),
            "tried": [_describe(each, search) for each in search.tried],
            "gains": {
                horizon: {str(column): gain for column, gain in gains.items()}
                for horizon, gains in zip(HORIZONS, blend.gains, strict=True)
            },
        },
    )


def _penalties(blend: Blend) -> dict[str, JsonValue]:
    thresholds: dict[str, JsonValue] = {
        horizon: {
            column.part: [*THRESHOLDS[: depth + 1]]
            for column, depth in blend.rivals.items()
            if column.horizon == horizon and column.name == "terms"
        }
        for horizon in HORIZONS
    }
    return thresholds | {"own_news_ridge": RIDGE}


def _describe(recipe: Recipe, search: Search) -> JsonValue:
    scores = search.tried[recipe].round(5).tolist()
    return asdict(recipe) | {"half_lives": [*recipe.half_lives], "scores": scores}
