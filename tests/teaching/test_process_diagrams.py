import numpy as np

import etasbook as eb
from etasbook.teaching import diagrams

EASY = eb.Params(mu=0.1, K=0.4, alpha=np.log(3), c=1, p=2)
TINY = eb.TemporalETAS(eb.Catalog.from_arrays([1, 2, 5], [4, 3, 3]), m0=3, start=0, end=6)


def test_arrows_run_from_parent_to_child():
    events = eb.Catalog.from_arrays([1, 2, 3], [3, 4, 3], parent=[-1, -1, 0], generation=[0, 0, 1])
    tree, _ = diagrams.family_tree(events)
    assert [(text.xyann, text.xy) for text in tree.texts if text.arrow_patch] == [((1, 0), (3, 1))]


def test_the_layers_add_up_to_the_intensity():
    ax = diagrams.stacked_intensity(TINY, EASY)
    days, curve = ax.lines[0].get_data()
    outline = ax.collections[-1].get_paths()[0].vertices
    np.testing.assert_allclose([outline[outline[:, 0] == day, 1].max() for day in days], curve)


def test_heights_and_bins_show_the_numbers_worked_on_paper():
    assert [t.get_text() for t in diagrams.heights_and_area(TINY, EASY).texts] == [
        "0.1",
        "0.4",
        "0.173",
    ]
    areas = [
        [float(t.get_text()) for t in ax.texts[:-1]]
        for ax in diagrams.time_bins(TINY, EASY, [1, 3])
    ]
    assert areas == [[0.6, 0.3, 0.1], [0.2, 0.1, 0.02], [0.2]]


def test_thinning_keeps_exactly_the_darts_under_the_intensity():
    _, kept, rejected = diagrams.thinning(EASY, end=100, rng=1).lines
    events = eb.Catalog.from_arrays(
        np.append(0, kept.get_xdata()), [3] * (len(kept.get_xdata()) + 1)
    )
    model = eb.TemporalETAS(events, m0=3, start=0, end=100)
    for darts, under in [(kept, True), (rejected, False)]:
        days, heights = darts.get_data()
        assert set(heights < model.intensity(EASY, days)) == {under}
