import numpy as np
import pytest

import etasbook as eb
from etasbook.teaching import diagrams


def test_shadows_mark_the_events_under_a_larger_one_as_missed():
    catalog = eb.Catalog.from_arrays(np.array([0, 50, 100, 300]) / 86_400, [4.0, 3.0, 4.5, 3.0])
    ax = diagrams.shadows(catalog, 120)
    recorded, missed = (line.get_xdata() for line in ax.lines)
    assert recorded == pytest.approx([0, 100, 300])
    assert missed == pytest.approx([50])
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([120] * 4)


def test_only_cropping_leaves_orphans():
    marks = [[text.get_text() for text in ax.texts] for ax in diagrams.history_and_window()]
    assert [row.count("?") for row in marks] == [0, 0, 2]
    assert [row.count("") for row in marks] == [4, 4, 1]  # the arrows from parent to child
