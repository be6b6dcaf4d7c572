"""The pages in real Chromium, on a phone and on a desktop."""

import html
import json
import re
import subprocess
from functools import partial

import pytest

from dozewood.classification import classify
from dozewood.evaluation.evaluator import Study, score_model
from dozewood.recordings import Night
from dozewood.reports import report
from dozewood.shipped import resolve_model
from dozewood.simulation import simulate_night

TITLE = "<img src=x> Zoë & " + "W" * 80

# Headless Chromium has no window as narrow as a phone, so each page gets a frame of its width.
MEASURE = """
<script>
onload = () => document.body.textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
    const boxes = axis => [...axis.children].map(tick => tick.getBoundingClientRect());
    return {
      heading: page.querySelector("h1").textContent,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      pictures: all("svg, img").length,
      blank: all("svg").filter(svg => !svg.getBBox().width || svg.clientWidth < 200).length
        + all("img").filter(image => !image.naturalWidth).length,
      collisions: all(".axis").flatMap(axis => boxes(axis).filter(box => box.width)
        .filter((box, at, shown) => at && box.left < shown[at - 1].right)).length,
      foreign: all("script, [src]:not([src^='data:']), [href]:not([href^='data:'])").length,
    };
  }));
</script>
"""


@pytest.mark.slow
def test_the_pages_fit_a_phone_draw_their_pictures_and_need_nothing_else(system_tool, tmp_path):
    epochs = tmp_path / "epochs.csv"
    classify(simulate_night(0, sample_rate_hz=10)[0]).write_csv(epochs)
    header, *rows = epochs.read_text().splitlines()
    days = [
        f"{2880 * day + n},,{row.split(',', 2)[2]}"
        for day in range(3)
        for n, row in enumerate(rows)
    ]
    (tmp_path / "days.csv").write_text("\n".join([header, *days]))
    nights = [Night(str(n), str(n), TITLE, partial(simulate_night, n, 2, 10)) for n in range(3)]
    pages = [
        report(epochs, title=TITLE).html(),
        report(tmp_path / "days.csv", title=TITLE).html(),
        score_model(Study(TITLE, nights, in_depth=True), resolve_model(None)).html(),
    ]
    frames = [
        f'<iframe width="{width}" height="800" srcdoc="{html.escape(page)}"></iframe>'
        for page in pages
        for width in (360, 1280)
    ]
    harness = tmp_path / "harness.html"
    harness.write_text("<!doctype html><meta charset=utf-8>" + MEASURE + "".join(frames), "utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"]
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    profile = f"--user-data-dir={tmp_path / 'profile'}"
    command = [system_tool("chromium"), *options, *offline, profile, "--dump-dom", harness.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=600).stdout.decode()
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert len(seen) == 6
    for page in seen:
        assert page.pop("pictures") >= 2
        assert page == {"heading": TITLE, "overflow": 0, "blank": 0, "collisions": 0, "foreign": 0}
