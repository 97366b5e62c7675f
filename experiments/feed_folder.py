"""The folder of feeds that a script is given."""

from __future__ import annotations

import argparse
from pathlib import Path


def feeds_in(folder: Path, parser: argparse.ArgumentParser) -> list[Path]:
    """Its zip files, the smallest first. Without any, the script ends with a usage error."""
    feeds = sorted(folder.glob("*.zip"), key=lambda feed: feed.stat().st_size)
    if not feeds:
        parser.error(f"{folder} holds no zip files")
    return feeds
