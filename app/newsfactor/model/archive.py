"""Named arrays as the bytes of an `.npz` archive, without pickle."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from newsfactor.model.wording import Arrays

# NumPy 2.0 and 2.1 took this argument of `savez` for one more array, and saved it in files of the first release.
_STRAY = "allow_pickle"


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
