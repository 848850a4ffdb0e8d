import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import cbook, pyplot
from matplotlib.text import Text

import povineq as pv
from tests.catalogue import clustered, survey
from tests.report.catalogue import results


@pytest.mark.parametrize("name", results())
def test_every_result_draws_on_the_given_axes_with_its_labels_as_text(name):
    style, ax = dict(matplotlib.rcParams), pyplot.subplots()[1]
    assert results()[name].plot(ax=ax) is ax and pyplot.get_fignums() == [ax.figure.number]
    ax.figure.canvas.draw()
    assert dict(matplotlib.rcParams) == style
    assert (ax.get_xlabel() and ax.get_ylabel()) or not ax.axison
    assert not any(cbook.is_math_text(text.get_text()) for text in ax.figure.findobj(Text))


def test_the_picture_holds_the_results_numbers():
    result = results()["index"]
    ax = result.plot(alpha=0.1)
    np.testing.assert_allclose(ax.lines[0].get_xdata(), result.params)
    np.testing.assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 0], result.conf_int(0.1))


@pytest.mark.parametrize("kind", ["curve", "distribution", "intervals"])
def test_dudels_three_figures(kind):
    ax = results()["sensitivity"].plot(kind=kind)
    assert len(ax.get_yticks() if kind == "intervals" else ax.lines) == 5


def test_the_interval_that_ignores_the_design():
    claim, data = {"dominant": "a", "grid": [6000, 9000]}, survey()
    ax = pv.TMin("income ~ group", clustered(data), **claim).fit().plot(ignoring_design=True)
    naive = pv.TMin("income ~ group", pv.SurveyDesign(data, weights="weight"), **claim).fit()
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines[-2:]], naive.conf_int().T)


@pytest.mark.parametrize("model", [pv.Gini, pv.LorenzCurve])
def test_fifty_long_labels_fit(model):
    data = survey(strata=40).assign(
        name=lambda d: [f"The autonomous province of the far north-west, no. {i % 50}" for i in d.index]
    )
    ax = model("income ~ name", data).fit().plot(method="wald" if model is pv.Gini else "pointwise")
    ax.figure.canvas.draw()
    labels = ax.get_yticklabels() if model is pv.Gini else ax.get_legend().get_texts()
    boxes = [label.get_window_extent() for label in labels]
    assert len({label.get_text() for label in labels}) == 50
    assert all(ax.figure.bbox.contains(*box.min) and ax.figure.bbox.contains(*box.max) for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    if model is pv.LorenzCurve:
        assert len({(line.get_linestyle(), line.get_marker()) for line in ax.lines[1:]}) == 50


def test_a_very_long_curve_is_thinned_without_losing_its_extremes():
    data = pd.DataFrame({"y": np.random.default_rng(0).random(300_000), "g": np.arange(300_000) % 2})
    result, file = pv.TMin("y ~ g", data, dominant=0, line_range=(0, 1)).fit(), io.BytesIO()
    ax = result.plot()
    ax.figure.savefig(file, format="pdf")
    drawn, whole = ax.lines[-1].get_ydata(), result.curve["difference"]
    assert file.tell() < 150_000 and (drawn.min(), drawn.max()) == (whole.min(), whole.max())
