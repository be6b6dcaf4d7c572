"""The evaluation's HTML."""

import json
from collections.abc import Mapping
from pathlib import Path

import matplotlib.style

from dozewood.evaluation import figures, wording
from dozewood.evaluation.agreement import MEASURES
from dozewood.evaluation.metrics import Tally
from dozewood.evaluation.summaries import Facts
from dozewood.reports.page import data_url, render


def render_page(facts: Facts, tallies: Mapping[str, Tally]) -> str:
    with matplotlib.style.context(["default", figures.STYLE]):
        questions = [_question(methods, tallies) for methods in wording.by_classes(facts)]
        costs = [figures.importances(facts["importances"])] if facts.get("importances") else []
        if facts.get("builds"):
            has_delays = any(build["less"] == "delay" for build in facts["builds"])
            kinds = ("flash", "delay") if has_delays else ("flash",)
            costs += [figures.tradeoff(facts["builds"], less) for less in kinds]
    return render(
        Path(__file__).with_name("templates") / "evaluation.html.j2",
        title=facts["dataset"].encode(errors="replace").decode(),
        notes=facts["notes"],
        facts=facts,
        words=wording,
        measures=MEASURES,
        questions=questions,
        costs=costs,
        json_url=data_url("application/json", json.dumps(facts, indent=2)),
    )


def _question(methods: Mapping[str, Facts], tallies: Mapping[str, Tally]) -> Facts:
    """The methods that share a set of classes. Pictures set the model beside the first baseline."""
    pair = list(methods.values())[:2]
    pictures = [figures.confusion(method) for method in pair]
    if len(pair) == 2:
        pictures.append(figures.people(*pair))
    agreement = pair[0].get("agreement", {})
    return {
        "methods": list(methods.values()),
        "pictures": [*pictures, *figures.threshold_curves(methods, tallies)],
        "agreement": [figures.bland_altman(*item) for item in agreement.items()],
    }
