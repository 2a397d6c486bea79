"""Another model's weights, laid out for the terms and events of the model in training."""

from dataclasses import dataclass

from newsfactor.market.horizons import ByHorizon
from newsfactor.model.inputs import Array
from newsfactor.model.metadata import Ancestor
from newsfactor.model.model import Model
from newsfactor.model.move_size import size_labels
from newsfactor.model.parts.part import carried
from newsfactor.model.plan import Span
from newsfactor.model.wording import Wording


@dataclass(frozen=True)
class Prior:
    """`parts` holds each horizon's weights by the name of their part."""

    model: Model
    parts: ByHorizon[dict[str, Array]]
    size: ByHorizon[Array]

    @classmethod
    def of(cls, model: Model, wording: Wording) -> "Prior":
        parts: ByHorizon[dict[str, Array]] = ByHorizon({}, {})
        for part, weights in model.parts:
            for by_name, horizon_weights in zip(parts, weights, strict=True):
                by_name[part.name] = carried(
                    horizon_weights, part.labels(model.wording), part.labels(wording)
                )
        labels = size_labels(model.wording), size_labels(wording)
        return cls(model, parts, ByHorizon(*(carried(each, *labels) for each in model.weights.size.weights)))

    @property
    def ancestors(self) -> tuple[Ancestor, ...]:
        """The prior itself comes last."""
        metadata = self.model.metadata
        seen = Span(metadata.train.first, metadata.seen_until)
        return (*metadata.priors, Ancestor(id=self.model.id, seen=seen))
