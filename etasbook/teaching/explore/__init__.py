"""The explorable figures.

In a notebook or the PDF, each function draws a still figure for the values that it is given. In the
built site it is a figure with controls, which start at those values. The script of the same name in
``book/_static/explore`` draws that one, from data that the function computes.
"""

from etasbook.teaching.explore._biases import blind_spot, window
from etasbook.teaching.explore._cascade import cascade
from etasbook.teaching.explore._explorable import Explorable
from etasbook.teaching.explore._forecast import forecast
from etasbook.teaching.explore._intensity import intensity, likelihood
from etasbook.teaching.explore._posterior import posterior
from etasbook.teaching.explore._ridge import ridge

__all__ = [
    "Explorable",
    "blind_spot",
    "cascade",
    "forecast",
    "intensity",
    "likelihood",
    "posterior",
    "ridge",
    "window",
]
