import io
import json
import zipfile

import numpy as np
import pytest

from newsfactor.errors import ModelFileError
from newsfactor.model.file import load_model, model_from_bytes, model_to_bytes


def rewritten(model_file, **changes):
    buffer = io.BytesIO()
    arrays = dict(load_model(model_file).arrays) | changes
    np.savez(buffer, **{name: array for name, array in arrays.items() if array is not None})
    return buffer.getvalue()


def test_the_file_opens_with_plain_numpy(trained):
    with np.load(io.BytesIO(model_to_bytes(trained)), allow_pickle=False) as file:
        assert (file["U"] @ file["W"]).shape == (len(file["tickers"]), len(file["terms"]))
        assert json.loads(str(file["metadata"]))["format_version"] == 3


def test_the_id_follows_the_content_and_not_the_packing(model_file):
    model = load_model(model_file)
    assert model_from_bytes(rewritten(model_file)).id == model.id
    assert model_from_bytes(rewritten(model_file, W=model.W * 2)).id != model.id


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"metadata": np.array('{"format_version": 4}')}, "format version 4, which is newer"),
        ({"metadata": np.array("[")}, "corrupt"),
        ({"U": None}, "lacks 'U'"),
        ({"U": np.zeros((2, 2))}, "U has the shape"),
        ({"drift": np.array([np.nan, 0])}, "drift holds values that are not finite"),
        ({"tickers": np.array([{}], object)}, "corrupt"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(model_file, change, message):
    with pytest.raises(ModelFileError, match=message):
        model_from_bytes(rewritten(model_file, **change))


def test_damage_anywhere_is_refused_or_harmless(model_file):
    content, model = model_file.read_bytes(), load_model(model_file)
    refused = 0
    for position in np.random.default_rng(0).integers(len(content), size=60):
        with pytest.raises(ModelFileError):
            model_from_bytes(content[:position])
        try:
            assert model_from_bytes(content[:position] + b"\xa5" + content[position + 1 :]).id == model.id
        except ModelFileError:
            refused += 1
    assert refused > 40


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ModelFileError, match=r"absent\.npz"):
        load_model(tmp_path / "absent.npz")


def test_a_file_that_numpy_2_0_gave_a_stray_array_opens_with_its_id(model_file):
    stray = io.BytesIO(model_file.read_bytes())
    with zipfile.ZipFile(stray, "a") as archive, archive.open("allow_pickle.npy", "w") as member:
        np.save(member, False)
    assert model_from_bytes(stray.getvalue()).id == load_model(model_file).id


def test_a_pattern_that_does_not_compile_keeps_a_model_from_serving(cli, model_file, tmp_path):
    rules = load_model(model_file).wording.rules.model_copy(update={"boilerplate": "("})
    (tmp_path / "bad.npz").write_bytes(rewritten(model_file, rules=np.array(rules.model_dump_json())))
    assert "is corrupt" in cli("models", "activate", tmp_path / "bad.npz", check=False).err
