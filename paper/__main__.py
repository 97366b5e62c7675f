"""Build the paper from the studies' result files."""

from __future__ import annotations

import sys
from pathlib import Path

from paper.build import SOURCES, build
from paper.command import exit_status, parser_of


def main(arguments: list[str] | None = None) -> int:
    parser = parser_of("paper", __doc__)
    add = parser.add_argument
    add("--out", type=Path, default=SOURCES / "build", help="the folder for bnp.pdf; default: paper/build")
    add("--draft", action="store_true", help="print ?? for the results of a study that has no file")
    options = parser.parse_args(arguments)
    return exit_status(lambda: print(build(options.results, options.out, options.draft)))


if __name__ == "__main__":
    sys.exit(main())
