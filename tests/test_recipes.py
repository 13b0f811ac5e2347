import sys

import numpy as np
import pytest
from sklearn.pipeline import Pipeline, make_pipeline

from seisest import (
    AutoTuner,
    BandpassFilter,
    GoDecDenoiser,
    ScaleFilter,
    SSADenoiser,
    datasets,
    recipes,
)
from seisest._utils.describe import describe
from tests.estimators import ESTIMATORS
from tests.toys import Gain, make_doubling

FORMAT_1 = """version = 1

[[step]]
estimator = "SSADenoiser"
label = "denoise"
damping = "None"
window = 0.1
dt = 0.002

[[step]]
estimator = "ScaleFilter"
scale = 1.5
phase = "minimum"
"""
PIPELINE = Pipeline(
    [
        ("denoise", SSADenoiser(damping=None, window=0.1, dt=0.002)),
        ("scalefilter", ScaleFilter(1.5, phase="minimum")),
    ]
)


def test_format_1_is_what_we_write_and_read():
    assert recipes.dumps(PIPELINE) == FORMAT_1
    assert describe(recipes.loads(FORMAT_1)) == describe(PIPELINE)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_survives(name):
    assert describe(recipes.loads(recipes.dumps(ESTIMATORS[name]))[0]) == describe(ESTIMATORS[name])


def test_a_saved_pipeline_gives_the_same_result(tmp_path):
    model = datasets.make_layers(n_traces=12, random_state=0)
    inner = make_pipeline(GoDecDenoiser(np.int64(2), threshold=np.pi / 3), "passthrough")
    pipeline = make_pipeline(
        inner, ScaleFilter(1.2, wavelet=model.wavelet), BandpassFilter((5, 80), dt=0.002)
    )
    recipes.save(pipeline, tmp_path / "r.toml")
    loaded = recipes.load(tmp_path / "r.toml")
    np.testing.assert_array_equal(
        loaded.fit_transform(model.data), pipeline.fit_transform(model.data)
    )


def test_your_own_estimator_must_be_handed_over():
    tuner = AutoTuner(Gain(), n_trials=5, random_state=0).fit(*make_doubling())
    assert (
        recipes.loads(recipes.dumps(tuner), estimators=[Gain])[0].gain == tuner.best_params_["gain"]
    )
    with pytest.raises(recipes.RecipeError, match="no estimator 'Gain'"):
        recipes.loads(recipes.dumps(tuner))


def test_a_dotted_name_imports_nothing():
    with pytest.raises(recipes.RecipeError, match="no estimator"):
        recipes.loads('version = 1\n[[step]]\nestimator = "this.s"')
    assert "this" not in sys.modules


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding_and_newline(tmp_path, encoding):
    (tmp_path / "r.toml").write_text("# für\n" + FORMAT_1, encoding, newline="\r\n")
    assert describe(recipes.load(tmp_path / "r.toml")) == describe(PIPELINE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ScaleFilter", "scalefiltre", "Did you mean 'ScaleFilter'"),
        ("damping", "dampnig", "Did you mean 'damping'"),
        ("[[step]]", "[[steps]]", "Did you mean 'step'"),
        ("1.5", "1,5", "scale = 1,5.*with a point"),
        ("1.5", "1.5;", "semicolons"),
        ('"minimum"', "minimum", "double quotes"),
        ('"minimum"', "\u201cminimum\u201d", "straight quotes"),
        ("version = 1", "version = 2", "newer seisest"),
        ("version = 1", "", "version = 1"),
    ],
)
def test_slips_are_explained(old, new, message):
    with pytest.raises(recipes.RecipeError, match=message):
        recipes.loads(FORMAT_1.replace(old, new))


def test_steps_as_on_the_command_line():
    steps = ["SSADenoiser:damping=None,band=(5,60),window=.1", "ScaleFilter:alpha=1e-3"]
    expected = make_pipeline(
        SSADenoiser(damping=None, band=[5, 60], window=0.1), ScaleFilter(alpha=1e-3)
    )
    assert describe(recipes.from_steps(steps)) == describe(expected)
    with pytest.raises(recipes.RecipeError, match="decimal or a list"):
        recipes.from_steps(["ScaleFilter:scale=1,5"])


@pytest.mark.parametrize(
    "text",
    [
        "a = " + 5000 * "[" + 5000 * "]",
        "a = " + 2000 * "[[1], " + 2000 * "]",
        "a = " + 30 * "{b = " + "1" + 30 * "}",
        "".join(f'[[step{n * ".inner"}]]\nestimator = "MoveoutCorrected"\n' for n in range(400)),
    ],
    ids=range(4),
)
def test_deep_nesting_is_refused(text):
    with pytest.raises(recipes.RecipeError, match="nested 24 deep at most"):
        recipes.loads(f"version = 1\n{text}")
