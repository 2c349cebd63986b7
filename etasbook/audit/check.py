"""One verdict of an audit."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass, field

from etasbook._words import wrap

_QUESTIONS = {
    "incompleteness": ("Are small events missing?", "censorship"),
    "background": ("Is the background steady, and well known?", "run-in"),
    "magnitude_range": ("Can these magnitudes determine alpha?", "k-alpha"),
    "history": ("Do events before the window still matter?", "run-in"),
    "residuals": ("Does the model fit?", "likelihood"),
}


@dataclass(frozen=True, repr=False)
class Check:
    """One verdict.

    Attributes
    ----------
    flagged
        Whether the defect was found.
    message, remedy
        What was found, and what to do about it. Only a flagged check has a remedy.
    evidence
        The numbers behind the verdict.
    conclusive
        False if nothing was found, but the catalog is too small for that to mean much.
    corrected
        Whether the recommended fit deals with all that was found.
    """

    name: str
    flagged: bool
    message: str
    remedy: str = ""
    evidence: Mapping[str, float] = field(default_factory=dict)
    conclusive: bool = True
    corrected: bool = False

    @property
    def question(self) -> str:
        """What the check asks."""
        return _QUESTIONS[self.name][0]

    @property
    def chapter(self) -> str:
        """The page of the book that explains it."""
        return "swarms" if self.evidence.get("roughness") else _QUESTIONS[self.name][1]

    @property
    def status(self) -> str:
        """``flagged``, ``passed`` or ``inconclusive``."""
        return "flagged" if self.flagged else "passed" if self.conclusive else "inconclusive"

    @property
    def verdict(self) -> str:
        """The status, and whether the recommended fit corrects it."""
        return self.status + ", and corrected" * self.corrected

    def __repr__(self) -> str:
        remedy = f"Remedy: {self.remedy} See the chapter {self.chapter}."
        status = self.status.upper() if self.flagged else self.status
        lines = [self.message, *[remedy] * self.flagged]
        return "\n".join([f"{self.name}: {status}", *map(wrap, lines)])

    def _repr_html_(self) -> str:
        remedy = f"<p><b>Remedy.</b> {html.escape(self.remedy)}</p>" if self.remedy else ""
        return (
            f'<div class="check {self.status}" id="{self.name}"><p class="question">'
            f'<b class="status">{self.verdict.capitalize()}:</b> {self.question}</p>'
            f"<p>{html.escape(self.message)}</p>{remedy}"
            f'<p class="chapter">Explained in the chapter <i>{self.chapter}</i>.</p></div>'
        )
