"""The report in headless Chromium, which can reach no host."""

import html
import json
import re
import shutil
import subprocess

import pytest

from bnp.report import write_report
from tests.support.schedules import shuttle

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")

# The report allows no script but its own, so a page around it does the pointing and measuring.
HARNESS = """<!DOCTYPE html><meta charset="utf-8"><pre></pre><script>
function inspect(page, row, minute) {
  for (const folded of page.querySelectorAll("details")) folded.open = true;
  const chart = [...page.querySelectorAll(".gantt")].at(-1);
  const centre = (text) => {
    const box = [...chart.querySelectorAll("text")].find((label) => label.textContent == text).getBoundingClientRect();
    return [box.left + box.width / 2, box.top + box.height / 2];
  };
  const pointer = { clientX: centre(minute)[0], clientY: centre(row)[1] };
  for (const kind of ["mousemove", "click"]) chart.dispatchEvent(new MouseEvent(kind, pointer));

  const faults = [];
  for (const svg of page.querySelectorAll("figure svg")) {
    const frame = svg.getBoundingClientRect();
    const labels = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
    labels.forEach(([text, a], index) => {
      if (Math.min(a.width, a.height) < 4 || Math.max(a.width, a.height) < 10) faults.push(`tiny: ${text}`);
      if (a.left < frame.left - 2 || a.right > frame.right + 2) faults.push(`cut off: ${text}`);
      for (const [other, b] of labels.slice(index + 1))
        if (a.left < b.right - 3 && b.left < a.right - 3 && a.top < b.bottom - 3 && b.top < a.bottom - 3)
          faults.push(`${text} covers ${other}`);
    });
  }
  const texts = (selector) => [...page.querySelectorAll(selector)].map((element) => element.textContent);
  return {
    faults, title: page.title, tip: texts("#tip")[0], labels: texts("figure text"), planted: texts("b, img"),
    itinerary: texts("#itinerary td"), scripts: page.scripts.length, elements: page.querySelectorAll("*").length,
    fetched: page.defaultView.performance.getEntriesByType("resource").length,
    sideways: page.documentElement.scrollWidth > page.documentElement.clientWidth,
  };
}
function report(frame) {
  document.querySelector("pre").textContent = JSON.stringify(inspect(frame.contentDocument, ...ARGUMENTS));
}
</script><iframe src="report.html" width="WIDTH" height="900" onload="report(this)"></iframe>"""


def opened(folder, instance, result, row, time, width=1200):
    """What the page shows after a click where a block's label and a time's label cross."""
    write_report(instance, result, folder / "report.html")
    arguments = json.dumps([row, time]).replace("<", "\\u003c")
    (folder / "harness.html").write_text(HARNESS.replace("ARGUMENTS", arguments).replace("WIDTH", str(width)), "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--no-proxy-server"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", "--allow-file-access-from-files", "--enable-logging=stderr"]
    command = [
        "chromium",
        *flags,
        f"--user-data-dir={folder / 'profile'}",
        "--dump-dom",
        (folder / "harness.html").as_uri(),
    ]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    assert [line for line in done.stderr.splitlines() if ":CONSOLE" in line] == []
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", done.stdout, re.DOTALL)[1]))


def test_500_buses_stay_legible_and_light(tmp_path):
    page = opened(tmp_path, *shuttle(500, rounds=5), row="482", time="08:00")
    assert page["faults"] == []
    assert set(page["labels"]) >= {str(number) for number in range(1, 501)}
    assert page["tip"] == "Block 482\n07:53–08:53 Trip down481.0, route line\nhill → town\nSoC after: 80%"
    assert page["itinerary"][:5] == ["05:53", "06:03", "Deadhead", "yard → town", "98%"]
    assert page["elements"] < 10_000  # for 8,500 activities
    assert (page["fetched"], page["sideways"]) == (0, False)


@pytest.mark.parametrize("marked", ["</script><b>{}", "<!--<img src={}>", '"&amp;$x_{}$ 北'])
def test_names_with_markup_stay_text_on_a_phone(tmp_path, marked):
    name = marked.format
    page = opened(tmp_path, *shuttle(2, name=name), row=name("2"), time="07:30", width=400)
    assert (page["planted"], page["scripts"], page["fetched"], page["sideways"]) == ([], 2, 0, False)
    assert page["title"] == name("Shuttle")
    assert {name("mast"), name("yard")} <= set(page["labels"])
    assert f"Charge 42.0 kWh at {name('mast')}" in page["tip"]
    assert f"{name('town')} → {name('hill')}" in page["itinerary"]
