"""Write the studies' tables and figures into the manual: python -m paper.pages

A page asks for one by a line `<!-- result: STUDY.NAME -->`. What stands between that and `<!-- end -->` is replaced.
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

from matplotlib.figure import Figure

from bnp.errors import InputError
from bnp.files import read_text, replacing, write_text
from paper.command import ROOT, exit_status, parser_of
from paper.latex import Table
from paper.results import Results, collect

PLACE = re.compile(r"(<!-- result: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
_FROM_LATEX = (
    (r"\\(?:texttt|method)\{((?:[^{}]|\{[^{}]*\})*)\}", r"`\1`"),
    (r"\\textbf\{((?:[^{}]|\{[^{}]*\})*)\}", r"**\1**"),
    (r"\\emph\{([^{}]*)\}", r"*\1*"),
    (r"\$\^\{(\(\d+\))\}\$", r" \1"),
    (r"\$\^\\dagger\$", "†"),
    (r"\$\^\*\$", "★"),
    (r"\$\\pm\$", "±"),
    (r"\$([->])\$|\{([,\[*])\}|\\([&%$#_{}])", r"\1\2\3"),
    (r"\\,", " "),
    (r"\\bnp", "bnp"),
    (r"--", "\N{EN DASH}"),
    (r"\|", r"\\|"),
)


def markdown(result: str) -> str:
    """Of a table, or of the little LaTeX that a cell may hold."""
    if not isinstance(result, Table):
        for pattern, plain in _FROM_LATEX:
            result = re.sub(pattern, plain, result)
        return result
    titles = [title for title, width in result.over for _ in range(width)]
    titles = [""] * (len(result.heads) - len(titles)) + titles
    heads = [markdown(f"{title}: {head}" if title else head) for title, head in zip(titles, result.heads)]
    rule = ["---"] * result.left + ["---:"] * (len(heads) - result.left)
    rows = ([markdown(cell) for cell in row] for row in result.rows if row)
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, rule, *rows))


def filled(page: Path, results: Results) -> str:
    def fill(place: re.Match[str]) -> str:
        opening, name, closing = place.groups()
        if name not in results:
            raise InputError(f"{page}: there is no result {name}")
        result = results[name]
        return f"{opening}{f'![{name}]({name}.png)' if isinstance(result, Figure) else markdown(result)}\n{closing}"

    return PLACE.sub(fill, read_text(page))


def write_pages(results: Results, folder: Path) -> None:
    for page in sorted(folder.rglob("*.md")):
        if (text := filled(page, results)) != read_text(page):
            write_text(page, text)
        for _, name, _ in PLACE.findall(text):
            if isinstance(figure := results[name], Figure):
                with replacing(page.with_name(f"{name}.png")) as scratch:
                    figure.savefig(scratch, dpi=130, metadata={"Software": None})


def main(arguments: list[str] | None = None) -> int:
    parser = parser_of("paper.pages", __doc__.partition(":")[0])
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="the folder of the pages")
    options = parser.parse_args(arguments)
    return exit_status(lambda: write_pages(collect(options.results), options.docs))


if __name__ == "__main__":
    sys.exit(main())
