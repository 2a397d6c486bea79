"""Another model's weights, laid out for the terms and events of the model in training."""

from dataclasses import dataclass

from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.model.inputs import Array
from newsfactor.model.metadata import Ancestor, Span
from newsfactor.model.model import Model
from newsfactor.model.move_size import size_labels
from newsfactor.model.parts.company_news import CompanyEvents
from newsfactor.model.parts.factors import MarketFactor
from newsfactor.model.parts.market_reports import MarketReports
from newsfactor.model.parts.part import FittedPart, carried
from newsfactor.model.trust import prior_trust, trust_labels
from newsfactor.model.wording import Wording

# News with this many times more or fewer articles than the prior's is taken to be from another source.
_ANOTHER_SOURCE = 2
_TERMS_OF_ANOTHER_SOURCE = 0.4


@dataclass(frozen=True)
class Prior:
    """`parts` holds each horizon's weights of the parts that read news, by name."""

    model: Model
    parts: ByHorizon[dict[str, Array]]
    size: ByHorizon[Array]
    trust: Array

    @classmethod
    def of(cls, model: Model, wording: Wording, articles_a_morning: float) -> "Prior":
        parts: ByHorizon[dict[str, Array]] = ByHorizon({}, {})
        for part, weights in model.parts:
            if part.reads_news and isinstance(part, FittedPart):
                labels = part.labels(model.wording), part.labels(wording)
                parts.close_to_close[part.name] = carried(
                    weights.close_to_close, *labels, part.default_prior(wording)
                )
                parts.open_to_close[part.name] = carried(weights.open_to_close, *labels)
        volumes = articles_a_morning, float(model.saved.baseline.articles)
        if max(volumes) > _ANOTHER_SOURCE * min(volumes):
            # The market's terms are one source's way of writing, while a report on futures means the same in any.
            # The two shared the prior's forecast, so here the reports start from their full default prior.
            for by_name in parts:
                by_name[MarketFactor.name] = _TERMS_OF_ANOTHER_SOURCE * by_name[MarketFactor.name]
            parts.close_to_close[MarketReports.name] = MarketReports().default_prior(wording)
        trust = prior_trust(wording)
        if model.weights.trust is not None:
            trust = carried(model.weights.trust, trust_labels(model.wording), trust_labels(wording), trust)
        elif CompanyEvents.name in parts.close_to_close:
            # Its events were weighed without trust, and so in other units.
            parts.close_to_close[CompanyEvents.name] = CompanyEvents().default_prior(wording)
        size = on_each(
            lambda each: carried(each, size_labels(model.wording), size_labels(wording)),
            model.weights.size.weights,
        )
        return cls(model, parts, size, trust)

    @property
    def ancestors(self) -> tuple[Ancestor, ...]:
        """The prior itself comes last."""
        metadata = self.model.metadata
        seen = Span(metadata.train.first, metadata.seen_until)
        return (*metadata.priors, Ancestor(id=self.model.id, seen=seen))
