"""Making and saving the plots. matplotlib is loaded only when one is drawn."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.files import StrPath, replacing

FORMATS = (".png", ".svg", ".pdf")
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#555555")  # Okabe and Ito
_STYLE: Any = {
    "text.parse_math": False,  # a dollar sign in a name is text
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "font.size": 9,
}


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def require_plot_name(path: StrPath) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the name of a plot must end in {', '.join(FORMATS[:-1])} or {FORMATS[-1]}")


@contextmanager
def figure(path: StrPath, width: float, height: float) -> Iterator[Any]:
    """Yield a figure of this many inches, and save it atomically when the body has drawn on it."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    require_plot_name(path)
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        drawing = Figure(figsize=(width, height), layout="constrained")
        yield drawing
        with replacing(path) as scratch:
            drawing.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=130)
