"""Scores in words, for the terminal and the page."""

from collections.abc import Sequence

from dozewood.evaluation.summaries import Facts
from dozewood.reports.wording import NOTHING

SIMULATED = "The non-wear that is scored here is simulated: a watch at rest."
SCORES = {
    "kappa": "Kappa",
    "f1": "Macro-F1",
    "average_precision": "AP",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "auroc": "AUROC",
}


def figure(value: float | None, form: str = ".3f") -> str:
    return NOTHING if value is None else format(value, form)


def span(interval: Sequence[float] | None, form: str = ".2f") -> str:
    return " to ".join(figure(bound, form) for bound in interval or ())


def count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def headline(facts: Facts) -> str:
    nights = count(facts["nights"], "night", "nights")
    data = f"{nights} of {count(facts['people'], 'person', 'people')}"
    if "folds" in facts:
        return f"Recipe {facts['recipe']} on {data}, in {len(facts['folds'])} folds by person"
    return f"Model {facts['model_hash']} on {data}"


def by_classes(facts: Facts) -> list[dict[str, Facts]]:
    """The methods that answer each question, the model first."""
    questions: dict[tuple[str, ...], dict[str, Facts]] = {}
    for name, method in facts["methods"].items():
        questions.setdefault(tuple(method["classes"]), {})[name] = method
    return list(questions.values())


def describe(facts: Facts) -> str:
    lines = [headline(facts), *(note for note in facts["notes"] if note == SIMULATED)]
    lines += facts.get("labels", ())
    for methods in by_classes(facts):
        ours, *baselines = methods.values()
        titles = list(SCORES.values())
        rows = [["", titles[0], "95% of kappa", *titles[1:]]]
        for name, method in methods.items():
            kappa, *others = (figure(method[key]) for key in SCORES)
            rows.append([name, kappa, span(method["intervals"]["kappa"]), *others])
        lines += ["", f"{', '.join(ours['classes'])}: {ours['epochs']:,} epochs", *_aligned(rows)]
        if "hierarchical_f1" in ours:
            lines.append(f"Hierarchical F1: {figure(ours['hierarchical_f1'])}")
        best = sorted(baselines, key=lambda method: method["kappa"] or 0)[-1:]
        for rival in {method["title"]: method for method in baselines[:1] + best}.values():
            lead = rival["model_lead"]["kappa"]
            bounds = f" (95%: {span(lead['interval'], '+.3f')})" if lead["interval"] else ""
            lines.append(
                f"Lead in kappa over {rival['title']}: {figure(lead['lead'], '+.3f')}{bounds}"
            )
        if "agreement" in ours:
            lines.append(_total_sleep(ours["agreement"]["total_sleep_min"]))
        for group, own in ours["by_group"].items():
            people = count(own["people"], "person", "people")
            lines.append(f"Kappa in {group} ({people}): {figure(own['kappa'])}")
    for name, rows in facts.get("studies", {}).items():
        lines += ["", f"Study: {name}", *_aligned(study_table(rows))]
    return "\n".join(lines)


def _total_sleep(found: Facts) -> str:
    limits = span([found["lower_limit"], found["upper_limit"]], "+.0f")
    bias = figure(found["bias"], "+.0f")
    return f"Total sleep, less the reference: {bias} min (limits of agreement: {limits})"


def study_table(rows: Sequence[Facts]) -> list[list[str]]:
    """A heading, and a line for each row."""
    table = [["", "Kappa", "Macro-F1", *(f"AUROC {name}" for name in rows[0]["auroc"])]]
    for row in rows:
        table.append(
            [row["title"], *map(figure, [row["kappa"], row["f1"], *row["auroc"].values()])]
        )
    return table


def _aligned(rows: list[list[str]]) -> list[str]:
    """Names to the left and figures to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in rows
    ]
