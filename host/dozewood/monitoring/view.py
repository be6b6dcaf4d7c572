"""The monitor's live picture of each device: a hypnogram, the label, totals, battery and link."""

from collections import Counter, deque
from collections.abc import Sequence
from datetime import datetime, timedelta

from rich.console import Console, ConsoleOptions, Group, RenderResult
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from dozewood.monitoring.events import Epoch, Event, LinkState, Resumed
from dozewood_codegen.features import EPOCH_S

_DAY_EPOCHS = 86_400 // EPOCH_S
_NOON = timedelta(hours=12)
_NAME_WIDTH, _BORDER_WIDTH, _TICK_WIDTH = 8, 4, 10
_EPOCHS_A_COLUMN = (1, 2, 4, 6, 8, 12, 16, 24, 48, 96, _DAY_EPOCHS)
_BARS = " ▁▂▃▄▅▆▇█"
_COLOURS = {
    "wake": "#f2b134",
    "sleep": "#5b9cf5",
    "rem": "#c678dd",
    "n1": "#8fd3e8",
    "n3": "#6c6ff0",
    "nonwear": "#9aa0a6",
    "gap": "#e06c75",
}
_STATE_STYLES = {"live": "green", "finished": "green", "failed": "red"}


class Wall:
    """A picture for each device."""

    def __init__(self) -> None:
        self._views: dict[str, DeviceView] = {}
        self._by_device: dict[str, DeviceView] = {}

    def take(self, event: Event) -> None:
        if isinstance(event, LinkState):
            view = self._views.setdefault(event.source, DeviceView(event))
            view.state, self._by_device[event.device] = event, view
        elif isinstance(event, Epoch | Resumed):
            for epoch in event.epochs if isinstance(event, Resumed) else [event]:
                self._by_device[event.device].add(epoch)

    def __rich__(self) -> Group:
        return Group(*self._views.values())


class DeviceView:
    """The night is all since the last noon, or the last 24 hours where the time is unknown."""

    def __init__(self, state: LinkState) -> None:
        self.state = state
        self._night: deque[tuple[int, Epoch]] = deque()
        """Each epoch after its place in time, counted in epochs."""

    def add(self, epoch: Epoch) -> None:
        place = 0
        if self._night:
            last_place, last = self._night[-1]
            place = last_place + 1
            if (before := last.start) and (start := epoch.start):
                elapsed_s = start.timestamp() - before.timestamp()
                place = last_place + max(1, round(elapsed_s / EPOCH_S))
                if _night_of(start) != _night_of(before):
                    self._night.clear()
        self._night.append((place, epoch))
        while self._night[0][0] <= place - _DAY_EPOCHS:
            self._night.popleft()

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        state = self.state
        facts = Table.grid()
        facts.add_column(style="dim", min_width=_NAME_WIDTH + 1)
        facts.add_row("now", self._now())
        facts.add_row("night", self._totals())
        facts.add_row("link", self._link())
        picture = self._hypnogram(options.max_width - _BORDER_WIDTH) if self._night else []
        title = Text.assemble(("dozewood ", "bold not dim"), state.device)
        yield Panel(Group(*picture, facts), title=title, title_align="left", border_style="dim")

    def _labels(self) -> list[str]:
        classes = self.state.identity.classes if self.state.identity else ()
        return list(dict.fromkeys([*classes, *(epoch.label for _, epoch in self._night)]))

    def _hypnogram(self, width: int) -> list[Text]:
        """A row for each label. A bar's height is the label's share of that column's time."""
        labels = self._labels()
        name_width = max(_NAME_WIDTH, *map(len, labels)) + 1
        room = max(width - name_width, _TICK_WIDTH)
        origin = self._night[0][0]
        span = self._night[-1][0] - origin + 1
        step = next(each for each in _EPOCHS_A_COLUMN if span <= each * room)
        counts = Counter(((place - origin) // step, epoch.label) for place, epoch in self._night)
        totals = [min(step, span - first) for first in range(0, span, step)]
        rows = []
        for label in labels:
            heights = [-(-8 * counts[column, label] // of) for column, of in enumerate(totals)]
            bars = "".join(_BARS[height] for height in heights)
            rows.append(Text(label.ljust(name_width) + bars, _colour(label), no_wrap=True))
        ticks = [self._tick(column * step) for column in range(0, room - 5, _TICK_WIDTH)]
        axis = " " * name_width + "".join(f"╵{tick}".ljust(_TICK_WIDTH) for tick in ticks)
        return [*rows, Text(axis.rstrip(), "dim", no_wrap=True, overflow="crop"), Text()]

    def _tick(self, epochs: int) -> str:
        first = self._night[0][1].start
        if first is None:
            return "{}:{:02}".format(*divmod(epochs * EPOCH_S // 60, 60))
        return f"{first + timedelta(seconds=epochs * EPOCH_S):%H:%M}"

    def _now(self) -> Text:
        identity = self.state.identity
        delay = ""
        if identity:
            delay_s = identity.delay_epochs * EPOCH_S
            delay = f"delay {delay_s / 60:g} min" if delay_s else "no delay"
        if not self._night:
            return _joined([Text("no epoch yet"), delay])
        epoch = self._night[-1][1]
        label = Text(epoch.label, f"bold {_colour(epoch.label)}")
        if epoch.probabilities and epoch.label in epoch.probabilities:
            label.append(f" {epoch.probabilities[epoch.label]:.0%}", "not bold")
        when = f" at {epoch.start:%H:%M:%S}" if epoch.start else ""
        return _joined([label, f"epoch {epoch.number:,}{when}", delay, ", ".join(epoch.flags)])

    def _totals(self) -> Text:
        counts = Counter(epoch.label for _, epoch in self._night)
        parts = [
            Text.assemble((label, _colour(label)), f" {_hours(counts[label])}")
            for label in self._labels()
        ]
        if self._night and (missing := self._night[-1][0] - self._night[0][0] + 1 - counts.total()):
            parts.append(Text(f"not recorded {_hours(missing)}"))
        return _joined(parts)

    def _link(self) -> Text:
        state = self.state
        lamp = Text(f"● {state.state}", _STATE_STYLES.get(state.state, "yellow"))
        parts: list[Text | str] = [lamp, state.via]
        if state.status:
            percent = state.status.battery_percent
            parts.append("battery unknown" if percent is None else f"battery {percent}%")
            if state.status.sensor_health != "good":
                parts.append(Text(f"sensor {state.status.sensor_health}", "red"))
        return _joined(parts)


def _night_of(moment: datetime) -> int:
    return (moment - _NOON).toordinal()


def _colour(label: str) -> str:
    return _COLOURS.get(label, _COLOURS["sleep"])


def _hours(epochs: int) -> str:
    return "{} h {:02} min".format(*divmod(epochs * EPOCH_S // 60, 60))


def _joined(parts: Sequence[Text | str]) -> Text:
    line = Text()
    for part in filter(None, parts):
        if line:
            line.append(" · ", "dim")
        line.append(part)
    return line
