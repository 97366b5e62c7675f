"""Pieces of HTML. Every function escapes the text it is given, so that users' names stay text."""

from __future__ import annotations

import io
import json
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from bnp.io.cells import aligned
from bnp.report.style import Size

_SVG_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "bnp", "font.family": ["DejaVu Sans", "sans-serif"]}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def figure(caption: str, size: Size, draw: Callable[..., None], *arguments: Any) -> str:
    """`draw(ax, *arguments)` as inline SVG, whose plotting area has the class `area`."""
    stream = io.StringIO()
    with matplotlib.style.context(["default", _SVG_STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")  # the browser sets the text
        canvas = Figure(figsize=size, layout="constrained")
        ax = canvas.subplots()
        ax.patch.set_gid("area")
        draw(ax, *arguments)
        canvas.savefig(stream, format="svg", metadata=_NO_METADATA)
    body = stream.getvalue().partition("<svg ")[2].replace('<g id="area"', '<g class="area"')
    body = re.sub(r'<g id="[^"]*"', "<g", body)  # each figure numbers its groups from 1, and ids must be unique
    body = re.sub(r' d="[^"<>]*"(?=[^<>]*/>)', _shortened, body)
    return f'<figure><svg role="img" aria-label="{escape(caption)}" {body}</figure>'


def _shortened(path: re.Match[str]) -> str:
    """A path to a hundredth of a point, which halves a large page."""
    return re.sub(r"(\.\d\d)\d+", r"\1", path[0]).replace(" \n", "")


def paragraph(text: str, style: str = "note") -> str:
    return f'<p class="{style}">{escape(text)}</p>'


def section(title: str, *parts: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{''.join(parts)}</section>"


def side_by_side(*parts: str) -> str:
    return f'<div class="pair">{"".join(parts)}</div>'


def folded(summary: str, *parts: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{''.join(parts)}</details>"


def tiles(entries: Iterable[tuple[str, str, str]]) -> str:
    """Headline figures, each as (name, value, remark)."""
    cells = (
        f"<div><dt>{escape(name)}</dt><dd>{escape(value)}<small>{escape(remark)}</small></dd></div>"
        for name, value, remark in entries
    )
    return f'<dl class="tiles">{"".join(cells)}</dl>'


def table(header: Sequence[str], rows: Iterable[Sequence[str]], words: int) -> str:
    """A table whose first `words` columns hold text and whose others hold numbers."""

    def line(tag: str, cells: Sequence[str]) -> str:
        styles = [""] * words + [' class="number"'] * (len(cells) - words)
        return "<tr>" + "".join(f"<{tag}{style}>{escape(cell)}</{tag}>" for style, cell in zip(styles, cells)) + "</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f'<div class="table"><table><thead>{line("th", header)}</thead><tbody>{body}</tbody></table></div>'


def listing(header: Sequence[str], rows: Iterable[Sequence[str]], words: int) -> str:
    """A `table` as aligned text, which is a single element however many rows it has."""
    head, *body = aligned([header, *rows], words)
    lines = escape("\n".join(body))
    return f'<div class="table"><pre class="head">{escape(head)}</pre><pre>{lines}</pre></div>'


def data(name: str, value: Any) -> str:
    """JSON for the page's script. It holds no "<", so no name can end the element."""
    text = json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}">{text}</script>'
