"""Reading back what the program writes."""

import csv
import html
import re

import bnp


def rows_in(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def words(page):
    return " ".join(html.unescape(re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)).split())


def round_trips(instance, folder):
    yield bnp.from_frames(**bnp.to_frames(instance))
    for name in ("tables", "book.xlsx"):
        bnp.write(instance, folder / name, force=True)
        yield bnp.read(folder / name)
