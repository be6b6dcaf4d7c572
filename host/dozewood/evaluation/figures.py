"""The evaluation's pictures. Each fits a phone, and a wide page sets them in rows."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from dozewood.evaluation.agreement import MEASURES
from dozewood.evaluation.metrics import Tally, curves, ratio
from dozewood.evaluation.summaries import Facts
from dozewood.reports.page import data_url
from dozewood.reports.wording import label_title
from dozewood.training.budget import KB

_INK, _SOFT, _OURS = "#1b2040", "#5f6682", "#4457c5"
_COLOURS = (_OURS, "#e8992a", "#12a17c", "#d9577b", "#52bfcf", "#8d5fc7", "#8c6d46", "#7d8597")
_SHADES = LinearSegmentedColormap.from_list("shades", ["#f4f5fa", _OURS])
_MOST_FEATURES = 15

STYLE = {
    "font.size": 8.5,
    "text.color": _INK,
    "text.parse_math": False,
    "axes.edgecolor": "#c5cadb",
    "axes.labelcolor": _SOFT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=_COLOURS),
    "xtick.color": _SOFT,
    "ytick.color": _SOFT,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "svg.hashsalt": "dozewood",  # the same scores give the same bytes
}


@dataclass(frozen=True)
class Picture:
    title: str
    url: str


def _axes(x_label: str, y_label: str, height_in: float = 3.1) -> Axes:
    axes = Figure(figsize=(3.7, height_in), layout="constrained").add_subplot()
    axes.set(xlabel=x_label, ylabel=y_label)
    return axes


def _picture(axes: Axes, title: str) -> Picture:
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.suptitle(title, x=0.02, ha="left", fontsize=9.5, fontweight="bold")
    svg = io.StringIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(title, data_url("image/svg+xml", svg.getvalue()))


def confusion(method: Facts) -> Picture:
    counts = np.array(method["confusion"])
    names = [label_title(name) for name in method["classes"]]
    called = [*names, "Neither" if len(names) == 2 else "Other"]
    if not counts[:, -1].any():
        counts, called = counts[:, :-1], names
    shares = np.nan_to_num(ratio(counts, counts.sum(axis=1, keepdims=True)))
    axes = _axes("Label", "Reference")
    axes.pcolormesh(shares, cmap=_SHADES, vmin=0, vmax=1, edgecolors="white", linewidth=2)
    for (row, column), share in np.ndenumerate(shares):
        text = f"{share:.0%}" + f"\n{counts[row, column]:,}" * (len(names) < 6)
        colour = "white" if share > 0.6 else _INK
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour)
    axes.set_xticks(np.arange(len(called)) + 0.5, called, rotation=45 * (len(called) > 5))
    axes.set_yticks(np.arange(len(names)) + 0.5, names)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    return _picture(axes, method["title"])


def threshold_curves(
    methods: Mapping[str, Facts], tallies: Mapping[str, Tally]
) -> Iterator[Picture]:
    """Precision-recall, then ROC. The model has curves; a baseline is one point."""
    (name, ours), *baselines = methods.items()
    classes = [label_title(each) for each in ours["classes"]]
    recall, precision, alarms = curves(tallies[name])
    is_pair = len(classes) == 2
    panels = [("precision", [index]) for index in range(2)] + [("roc", [1])]
    if not is_pair:
        panels = [(kind, list(range(len(classes)))) for kind in ("precision", "roc")]
    for kind, shown in panels:
        is_roc = kind == "roc"
        axes = _axes(*(("1 - specificity", "Sensitivity") if is_roc else ("Recall", "Precision")))
        for index in shown:
            line = (recall[index], precision[index])
            if is_roc:
                line = (np.append(0, alarms[index]), np.append(0, recall[index]))
            axes.plot(*line, label="Model" if is_pair else classes[index])
        for colour, (_, method) in zip(_COLOURS[1:], baselines, strict=False):
            axes.plot(
                *_operating_point(method, shown[0], is_roc),
                "o",
                ms=4.5,
                color=colour,
                label=method["title"],
            )
        if is_roc:
            axes.plot([0, 1], [0, 1], ":", color="#c5cadb")
        axes.set(xlim=(0, 1.02), ylim=(0, 1.02))
        if shown == [1] or is_roc:  # the other panels share its colours, and have no room
            axes.legend(loc="lower right" if is_roc else "best")
        title = "ROC" if is_roc else "Precision and recall"
        yield _picture(axes, f"{title}: {classes[shown[0]].lower()}" if is_pair else title)


def _operating_point(method: Facts, index: int, is_roc: bool) -> tuple[float, float]:
    counts = np.array(method["confusion"])
    hits, called, actual = counts[index, index], counts[:, index].sum(), counts[index].sum()
    if is_roc:
        return float(ratio(called - hits, counts.sum() - actual)), float(ratio(hits, actual))
    return float(ratio(hits, actual)), float(ratio(hits, called))


def people(ours: Facts, theirs: Facts) -> Picture:
    x, y = (
        np.array([person["kappa"] for person in method["by_person"].values()], float)
        for method in (theirs, ours)
    )
    axes = _axes(theirs["title"], "Model")
    axes.axline((0, 0), slope=1, linestyle=":", color=_SOFT, linewidth=0.8)
    axes.plot(x, y, "o", ms=4.5, alpha=0.75)
    return _picture(axes, "Each person's kappa")


def bland_altman(measure: str, facts: Facts) -> Picture:
    reference, estimate = np.array(facts["reference"]), np.array(facts["estimate"])
    axes = _axes("Mean of model and reference", "Model less reference", 2.7)
    axes.axhline(0, color="#c5cadb", linewidth=0.8)
    for key, interval in facts["intervals"].items():
        colour = _COLOURS[1] if key == "bias" else _SOFT
        if facts[key] is not None:
            axes.axhline(
                facts[key], color=colour, linewidth=1, linestyle="-" if key == "bias" else "--"
            )
        if interval:
            axes.axhspan(*interval, color=colour, alpha=0.13, linewidth=0)
    axes.plot((reference + estimate) / 2, estimate - reference, "o", ms=4, alpha=0.75)
    return _picture(axes, MEASURES[measure])


def importances(lost: Mapping[str, float]) -> Picture:
    names = list(lost)[:_MOST_FEATURES][::-1]
    axes = _axes("Kappa lost when shuffled", "")
    axes.barh(names, [lost[name] for name in names])
    axes.tick_params(axis="y", length=0, labelsize=7.5)
    axes.locator_params(axis="x", nbins=4)
    return _picture(axes, "Feature importances")


def tradeoff(builds: Sequence[Facts], less: str) -> Picture:
    """`less` is flash or delay."""
    key, unit, label = {
        "flash": ("flash_bytes", KB, "The engine's flash, KB"),
        "delay": ("delay_s", 1, "The label's delay, s"),
    }[less]
    points = sorted(
        (each for each in builds if each["less"] in (None, less)), key=lambda each: each[key]
    )
    axes = _axes(label, "")
    for score, name in (("f1", "Macro-F1"), ("kappa", "Kappa")):
        values = np.array([each[score] for each in points], float)
        axes.plot(
            [each[key] / unit for each in points], values, "o-", ms=4.5, label=name, clip_on=False
        )
    axes.set_ylim(min(0, *(each["kappa"] or 0 for each in points)), 1)
    axes.grid(axis="y", color="#e2e5ef")
    axes.legend()
    return _picture(axes, f"Accuracy against {less}")
