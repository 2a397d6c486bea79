"""Reads and writes model files: one `.npz` without pickle, checked in full before it is used."""

import io
import json
import lzma
import os
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from newsfactor.errors import ModelFileError
from newsfactor.model.metadata import FORMAT_VERSION
from newsfactor.model.model import Model
from newsfactor.model.move_size import PRIOR_WEIGHTS, size_labels
from newsfactor.model.probability import GROUNDS
from newsfactor.model.trust import trust_labels
from newsfactor.model.wording import Arrays
from newsfactor.news.article import Article, article_frame

_TEXTS = (
    "metadata",
    "tickers",
    "names",
    "sectors",
    "terms",
    "aliases",
    "theme_words",
    "lexicon",
    "rules",
    "publishers",
)
# What zipfile, NumPy and pydantic raise between them on damaged content.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, TokenError, EOFError, OSError, RuntimeError),
    *(ValueError, TypeError, IndexError, AttributeError),
)

# NumPy 2.0 and 2.1 took this argument of `savez` for one more array, and saved it in files of format 1.
_STRAY = "allow_pickle"


def load_model(path: Path) -> Model:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise ModelFileError(f"cannot read the model file {path}: {error.strerror}") from None
    return model_from_bytes(content, str(path))


def model_from_bytes(content: bytes, name: str = "the model file") -> Model:
    try:
        arrays = unpack(content)
        version = json.loads(arrays["metadata"].item())["format_version"]
        if version > FORMAT_VERSION:
            raise ModelFileError(
                f"{name} has format version {version}, which is newer than this release reads "
                f"({FORMAT_VERSION}); upgrade newsfactor"
            )
        model = Model(arrays)
        _check_shapes(model)
        _check_values(arrays)
    except KeyError as error:
        raise ModelFileError(f"{name} is corrupt or not a newsfactor model: it lacks {error}") from None
    except _DAMAGE as error:
        raise ModelFileError(f"{name} is corrupt or not a newsfactor model: {error}") from None
    return model


def save_model(model: Model, path: Path) -> None:
    """Replaces `path` in one step, so that no reader ever meets half a model."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(model_to_bytes(model))
            file.flush()
            # Some file systems report a full disk only now.
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def model_to_bytes(model: Model) -> bytes:
    return pack(model.arrays)


def pack(arrays: Arrays) -> bytes:
    if any(np.asarray(array).dtype.hasobject for array in arrays.values()):
        raise TypeError("an array of objects would need pickle")
    buffer = io.BytesIO()
    named: dict[str, Any] = dict(arrays)
    np.savez_compressed(buffer, **named)
    return buffer.getvalue()


def unpack(content: bytes) -> dict[str, NDArray[Any]]:
    if not content.startswith(b"PK"):
        raise ValueError("it is not an .npz archive")
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return {name: archive[name] for name in archive.files if name != _STRAY}


def require_working_patterns(model: Model) -> None:
    """Compiling them all takes too long for every load, so it is done before a model is made to serve."""
    trial = Article(model.metadata.seen_until, None, f"${model.tickers[0]} rises", "Futures fall.")
    try:
        model.reader.read(article_frame([trial]), model.features.signs)
    except pa.ArrowException as error:
        raise ModelFileError(f"the model {model.id} is corrupt: {error}") from None


def _check_shapes(model: Model) -> None:
    stocks, terms, factors = len(model.tickers), len(model.terms), len(model.W)
    shapes: dict[tuple[str, ...], tuple[int, ...]] = {
        ("U",): (stocks, factors),
        ("W", "W_open_to_close"): (factors, terms),
        ("names", "sectors", "company_term", "volatility", "market_exposure", "usual_mentions"): (stocks,),
        ("U_centre",): (factors - 1,),
        ("baseline_mean", "baseline_deviation"): (terms,),
        ("baseline_articles", "baseline_days"): (),
        ("polarity", "reverses", "opens_clause"): model.arrays["lexicon"].shape,
        **{(f"size_{name}",): (2, len(measures)) for name, measures in PRIOR_WEIGHTS.items()},
        ("doubts",): (len(GROUNDS),),
        ("trust",): (2, len(trust_labels(model.wording))),
        ("peer_loadings",): (stocks, model.weights.loadings.peers.loadings.shape[-1]),
        ("size",): (2, len(size_labels(model.wording))),
    }
    for part, weights in model.parts:
        if any(each.shape[-1] != len(part.labels(model.wording)) for each in weights):
            raise ValueError(f"{part.stored_as} has the shape {model.arrays[part.stored_as].shape}")
    for names, shape in shapes.items():
        for name in model.arrays.keys() & names:
            if model.arrays[name].shape != shape:
                raise ValueError(f"{name} has the shape {model.arrays[name].shape}, not {shape}")


def _check_values(arrays: Arrays) -> None:
    for name, array in arrays.items():
        if name not in _TEXTS and (array.dtype.kind not in "fib" or not np.isfinite(array).all()):
            raise ValueError(f"{name} holds values that are not finite numbers")
    if (arrays["volatility"] <= 0).any():
        raise ValueError("a volatility is not positive")
    if (np.append(arrays["company_term"], arrays["theme_term"]) >= len(arrays["terms"])).any():
        raise ValueError("a company or theme points past the last term")
    if ((arrays["alias_stock"] < 0) | (arrays["alias_stock"] >= len(arrays["tickers"]))).any():
        raise ValueError("an alias belongs to no stock")
