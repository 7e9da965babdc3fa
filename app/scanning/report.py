"""The events of a scan as one page, which needs no network."""

import base64
import hashlib
import math
import os
from html import escape
from pathlib import Path
from urllib.parse import quote

from ircur.scanning.counts import by_interval, totals
from ircur.scanning.findings import Findings, Sighting
from ircur.scanning.listing import clock, places, shown, stretches, time_of_day
from ircur.stream.events.lines import told_totals

FEWEST_BARS, MOST_BARS = 24, 400
# A page from a file may not fetch another, but a preload tells whether that is there.
_SCRIPT = """
const [player, video, failure, save] = ["dialog", "video", "#failure", "#save"].map((each) =>
  document.querySelector(each));
for (const link of document.querySelectorAll("a.clip")) link.onclick = (event) => {
  event.preventDefault();
  failure.textContent = "";
  video.hidden = save.hidden = false;
  video.src = save.href = link.href;
  player.showModal();
};
function fail(cause, isThere) {
  failure.textContent = `The clip ${cause}`;
  video.hidden = true;
  save.hidden = !isThere;
}
video.onerror = () => {
  const foreign = "cannot be played by this browser. Download it, and open it in a player such as VLC.";
  const gone = "is gone: it is no longer where the scan put it, or this report was moved without it.";
  fail(`is gone, or ${foreign}`, true);
  const probe = Object.assign(document.createElement("link"), {rel: "preload", as: "fetch", href: video.src});
  probe.onload = () => fail(foreign, true);
  probe.onerror = () => fail(gone, false);
  player.append(probe);
};
player.onclose = () => video.pause();
"""
_PLAYER = f"""<dialog><video controls autoplay muted playsinline></video><p id="failure" role="status"></p>
<form method="dialog" class="ends"><a id="save" download>Download the clip</a><button>Close</button></form>
</dialog><script>{_SCRIPT}</script>"""
_DIGEST = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
_HEAD = f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; media-src 'self' file:;
    connect-src 'self' file:; script-src 'sha256-{_DIGEST}'">
<title>What happened</title><link rel="icon" href="data:,">"""
_STYLE = """<style>
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif; }
body { max-width: 76rem; margin: auto; padding: 1rem; }
h2 { font-size: 1.05rem; margin: 2rem 0 .4rem; } h2, li, figcaption { overflow-wrap: anywhere; }
small { font-weight: normal; opacity: .75; }
nav { position: relative; height: 1.6rem; background: #8883; border-radius: 4px; }
nav a { position: absolute; height: 100%; min-width: 5px; background: #e8710a; border-radius: 2px; }
.ends { display: flex; justify-content: space-between; margin-bottom: .6rem; }
.events { display: grid; grid-template-columns: repeat(auto-fill, minmax(17rem, 1fr)); gap: .8rem; }
figure { margin: 0; } figure:target img { outline: 3px solid #e8710a; }
img { width: 100%; border-radius: 4px; display: block; }
.chart { display: flex; align-items: end; gap: 1px; height: 5rem;
  margin-bottom: .8rem; border-bottom: 1px solid #888; }
.chart div { flex: 1; } .forward { background: #1a73e8; } .backward { background: #e8710a; }
.key { display: inline-block; width: .7em; height: .7em; }
dialog { width: min(56rem, 90vw); } dialog .ends { align-items: center; margin: 0; }
video { width: 100%; max-height: 70vh; } button { min-height: 44px; padding: 0 1rem; font: inherit; }
</style>
"""


def report(
    findings: list[Findings], problems: list[str], summary: str, folder: Path, interval: float
) -> bytes:
    """Its links lead from `folder`."""
    parts = [_HEAD, _STYLE, f"<h1>What happened</h1><p>{escape(summary)}</p>"]
    if problems:
        parts += ["<h2>Problems</h2><ul>", *(f"<li>{escape(shown(each))}</li>" for each in problems), "</ul>"]
    parts += [
        _section(found, number, folder, interval) for number, found in enumerate(findings) if found.heat_map
    ]
    parts += [_PLAYER] * any(each.clips and not each.files for found in findings for each in found.sightings)
    return "\n".join([*parts, "</html>\n"]).encode()


def _section(found: Findings, number: int, folder: Path, interval: float) -> str:
    count, scale = len(found.sightings), 99.5 / max(found.seconds, 0.001)
    marks, figures = [], []
    for place, each in enumerate(found.sightings):
        name, where = f"event-{number}-{place}", f"left:{each.start * scale:.2f}%"
        width = f"width:{(each.end - each.start) * scale:.2f}%"
        marks.append(f'<a href="#{name}" style="{where};{width}" title="{clock(each.start)}"></a>')
        figures.append(_figure(each.picture, "The event, with its boxes", _caption(each, folder), name))
    if count:
        figures.append(_figure(found.heat_map, "A map of motion", "Where things moved", f"map-{number}"))
    return (
        f"<section><h2>{escape(shown(found.path))} "
        f"<small>{count or 'no'} event{'s' * (count != 1)}</small></h2>"
        f'<nav aria-label="Timeline">{"".join(marks)}</nav>'
        f'<div class="ends"><small>{clock(0)}</small><small>{clock(found.seconds)}</small></div>'
        f"{''.join(f'<p><strong>The camera was {each}.</strong></p>' for each in stretches(found))}"
        f"{''.join(_chart(found, line, interval) for line in found.lines)}"
        f'<div class="events">{"".join(figures)}</div></section>'
    )


def _chart(found: Findings, line: str, interval: float) -> str:
    """A short video gets shorter intervals, so that there is something to see."""
    interval = max(
        min(interval, math.ceil(found.seconds / FEWEST_BARS)), math.ceil(found.seconds / MOST_BARS)
    )
    rows = by_interval(found, line, interval)
    most = max(1, *(count for _, counts in rows for count in counts.values()))
    bars = "".join(
        f'<div class="{way}" style="height:{100 * count / most:.1f}%" '
        f'title="{count} {way} from {clock(start)}"></div>'
        for start, counts in rows
        for way, count in counts.items()
    )
    (total,) = told_totals({line: totals([found])[line]})
    keys = " ".join(f'<span class="key {way}"></span> {way}' for way in rows[0][1])
    return (
        f"<p>{escape(total)} <small>{keys}; up to {most} in {interval:g} s</small></p>"
        f'<div class="chart" role="img" aria-label="Crossings over time">{bars}</div>'
    )


def _caption(sighting: Sighting, folder: Path) -> str:
    seconds = sighting.end - sighting.start
    words = [clock(sighting.start) + (f" for {seconds:.1f} s" if seconds else ""), time_of_day(sighting)]
    words += [name for kind in ("label", "zone", "line") for name in places(sighting, kind)]
    parts = [escape(each) for each in words if each]
    parts += [_link(path, "clip", folder, is_video=not sighting.files) for path in sighting.clips]
    parts += [_link(path, shown(path.name), folder) for path in sighting.files]
    return " · ".join(parts)


def _link(path: Path, text: str, folder: Path, is_video: bool = False) -> str:
    try:
        address = "./" + quote(
            os.fsencode(Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix())
        )
    except ValueError:  # on another drive
        address = path.resolve().as_uri()
    kind = ' class="clip"' * is_video
    return f'<a href="{address}"{kind}>{escape(text)}</a>'


def _figure(jpeg: bytes | None, description: str, caption: str, name: str) -> str:
    source = base64.b64encode(jpeg or b"").decode()
    picture = f'<img alt="{description}" src="data:image/jpeg;base64,{source}">'
    return f'<figure id="{name}">{picture}<figcaption>{caption}</figcaption></figure>'
