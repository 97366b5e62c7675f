"""Draw the picture of docs/tutorial.md from the tutorial's files.

python -m experiments.tutorial_picture town.json plan.json docs/tutorial.png

The README's picture is the top of the same plan's report:
chromium --headless --hide-scrollbars --window-size=1150,890 --screenshot=docs/report.png report.html
"""

from __future__ import annotations

import sys

from matplotlib.figure import Figure

import bnp
from bnp.report import plot_blocks, plot_soc


def main(instance_path: str, solution_path: str, picture_path: str) -> None:
    instance, result = bnp.read(instance_path), bnp.read_solution(solution_path)
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    above, below = figure.subplots(2)
    plot_blocks(instance, result, above)
    plot_soc(instance, result, below)
    figure.savefig(picture_path, dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
