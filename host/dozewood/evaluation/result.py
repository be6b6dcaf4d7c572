"""What `evaluate` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dozewood.evaluation import wording
from dozewood.evaluation.metrics import Tally


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The scores of a learner, named `model`, and of the baselines on the same epochs."""

    _facts: dict[str, Any]
    _tallies: Mapping[str, Tally]

    def __repr__(self) -> str:
        return f"<Evaluation on {self._facts['dataset']!r}: {', '.join(self.methods)}>"

    @property
    def methods(self) -> dict[str, dict[str, Any]]:
        """By name: `f1`, `kappa` and the other scores. None is undefined."""
        return dict(self._facts["methods"])

    def facts(self) -> dict[str, Any]:
        """What `--json` prints."""
        return dict(self._facts)

    def text(self) -> str:
        """The pooled scores, as a table for the terminal."""
        return wording.describe(self._facts)

    def html(self) -> str:
        """One page that needs no other file, no script and no network."""
        from dozewood.evaluation.page import render_page

        return render_page(self._facts, self._tallies)
