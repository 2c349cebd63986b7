"""The still figures of `explore`. tests/release checks the site's, in a browser."""

import json

import numpy as np
import pytest
from bs4 import BeautifulSoup

import etasbook as eb
from etasbook.teaching import explore
from etasbook.teaching.lesson.records import RECORDING


def test_a_notebook_gets_a_picture_and_the_site_an_element(monkeypatch):
    monkeypatch.delenv(RECORDING, raising=False)
    assert list(explore.intensity()._repr_mimebundle_()) == ["image/png"]
    monkeypatch.setenv(RECORDING, "1")
    page = BeautifulSoup(explore.intensity(K=0.77)._repr_mimebundle_()["text/html"], "html.parser")
    slider = json.loads(page.select_one("[data-explorable=intensity] script").string)["sliders"][
        "K"
    ]
    assert slider["start"] == 0.77 and 0.77 in slider["values"]


def test_the_still_intensity_follows_its_arguments():
    ax = explore.intensity(mu=0.2, K=2, alpha=1.5, c=1, p=1).figure.axes[1]
    assert np.interp(2, *ax.lines[0].get_data()) == pytest.approx(0.2 + np.exp(1.5), rel=1e-4)
    assert ax.collections[-1].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        ax.lines[0].get_ydata().max()
    )


def test_the_still_posterior_peaks_at_the_maximum_likelihood():
    shown = explore.posterior(200)
    events = shown.data["events"]
    catalog = eb.Catalog.from_arrays(events["time"][:200], events["magnitude"][:200])
    fixed = {name: shown.data["truth"][name] for name in ("alpha", "c", "p")}
    best = eb.TemporalETAS(catalog, 3, start=0).maximize(fixed=fixed).params
    top = shown.figure.axes[1].collections[0].get_paths()[-1].vertices
    assert top.mean(axis=0) == pytest.approx([best.mu, best.K], abs=0.03)


@pytest.mark.parametrize(
    ("function", "value", "cause"),
    [
        (explore.cascade, -1, "n must lie between 0 and 1.5"),
        (explore.posterior, 0, "n_events must lie"),
        (explore.blind_spot, 0, "days must lie"),
        (explore.ridge, float("nan"), "mainshock must lie"),
        (explore.window, 999, "start must lie"),
        (explore.forecast, "2017-01-18", "day must be a date from '2016-08-25'"),
    ],
)
def test_values_beyond_a_figure_are_refused(function, value, cause):
    with pytest.raises(eb.EtasError, match=cause):
        function(value)
