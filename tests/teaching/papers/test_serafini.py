"""The linearized fit against one that the method's authors made with R-INLA."""

import json

import numpy as np
import pandas as pd
import pytest

import etasbook as eb
from etasbook.teaching.papers import serafini


def linearized(model):
    return model.linearize(priors=serafini.PRIORS, bins=serafini.BINS, rng=1)


@pytest.fixture(scope="module")
def bundled():
    return linearized(serafini.amatrice_model())


def test_on_their_own_events_we_have_their_means_and_widths(reference):
    record = json.loads((reference / "inlabru.json").read_text())
    theirs = pd.DataFrame({name: record["fits"][0][name] for name in ("mean", "sd")})
    np.testing.assert_allclose(serafini.published(), theirs, rtol=1e-3)
    assert tuple(record["bins"]) == serafini.BINS
    events = pd.read_csv(reference / record["catalog"])
    catalog = eb.Catalog.from_arrays(events.time, events.magnitude)
    model = eb.TemporalETAS(catalog, record["m0"], record["start"], record["end"])
    ours = serafini.normal_summary(linearized(model))
    assert ((ours["mean"] - theirs["mean"]).abs() < 0.1 * theirs.sd).all()
    np.testing.assert_allclose(ours.sd, theirs.sd, rtol=0.04)


def test_on_the_bundled_events_we_nearly_have_them(bundled):
    ours, theirs = serafini.normal_summary(bundled), serafini.published()
    assert ((ours["mean"] - theirs["mean"]).abs() < 0.5 * theirs.sd).all()
    np.testing.assert_allclose(ours.sd, theirs.sd, rtol=0.1)


def test_the_whole_curvature_makes_alpha_three_times_as_wide():
    laplace = serafini.amatrice_model().laplace(priors=serafini.PRIORS, rng=1)
    ratios = serafini.normal_summary(laplace).sd / serafini.published().sd
    assert ratios.alpha == pytest.approx(3, abs=0.3)


def test_the_published_curve_is_drawn_on_the_parameters_own_scale(bundled):
    (ax,) = serafini.compare({"ours": bundled}, show="p", colors=["k"])
    outline = ax.collections[0].get_paths()[0].vertices
    assert outline[outline[:, 1].argmax(), 0] == pytest.approx(bundled.params.p, abs=0.005)
