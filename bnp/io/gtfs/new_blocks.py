"""A feed with a schedule's blocks as its `block_id`s. Every other byte of its files stays as it is."""

from __future__ import annotations

import io
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence

from bnp.errors import InputError
from bnp.files import StrPath
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.ids import gtfs_trip_id
from bnp.model.schedule import Block

TRIPS = "trips.txt"
PREFIX = "bnp-"


def feed_with_blocks(path: StrPath, blocks: Sequence[Block]) -> tuple[bytes, str]:
    """The new feed as a zip, and a line on what was changed."""
    feed = Feed(path)
    trips = feed.table(TRIPS, ["trip_id"], ["block_id"])
    old = dict(zip(trips["trip_id"], trips["block_id"]))
    buses = _blocks_by_trip(blocks, old, feed)
    # GTFS gives all runs of a trip in frequencies.txt one block, so a trip whose runs take several buses can have none.
    new = {trip: ids.pop() for trip, ids in buses.items() if len(ids) == 1}
    kept, prefix = {block for trip, block in old.items() if trip not in new}, ""
    while any((prefix + block).strip() in kept for block in new.values()):
        prefix += PREFIX

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in feed.names:
            data = (
                _rewritten(feed, {t: prefix + block for t, block in new.items()}) if name == TRIPS else feed.read(name)
            )
            member = zipfile.ZipInfo(name)  # has a fixed date, so the same schedule gives the same zip
            member.external_attr = 0o644 << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED)

    notes = [f"{len(new):,} of {len(old):,} trips have a new block_id"]
    if prefix:
        notes.append(f"the new ids start with {prefix!r}, because other trips use the same numbers")
    if split := len(buses) - len(new):
        notes.append(f"{split:,} in frequencies.txt are unchanged, because their runs take several buses")
    return packed.getvalue(), "; ".join(notes)


def _blocks_by_trip(blocks: Sequence[Block], trip_ids: Container[str], feed: Feed) -> dict[str, set[str]]:
    name, count = Counter(block.id.strip() for block in blocks).most_common(1)[0]
    if count > 1:
        raise InputError(f"the solution has {count} blocks with the id {name!r}; a feed needs an id for each")
    buses = defaultdict(set)
    for block in blocks:
        for trip in block.trips:
            published = gtfs_trip_id(trip, trip_ids)
            if published is None:
                raise InputError(
                    f"{feed.place(TRIPS)}: has no trip {trip!r}; give the feed that the instance came from"
                )
            buses[published].add(block.id)
    return buses


def _rewritten(feed: Feed, new: Mapping[str, str]) -> bytes:
    data = feed.read(TRIPS)
    if b"\0" in data[:4]:  # UTF-16 becomes the UTF-8 that GTFS demands
        data = feed.text(TRIPS).encode()
    body = data.removeprefix(b"\xef\xbb\xbf").lstrip()
    encoding = "cp1252" if TRIPS in feed.not_utf8 else "utf-8"
    text = body.decode(encoding, "surrogateescape")
    separator = max(",;\t", key=re.split("[\r\n]", text, maxsplit=1)[0].count)

    records = list(_records(text, separator))
    header = [_value(cell).lower() for cell in records[0][0]]
    trip_column, added = header.index("trip_id"), "block_id" not in header
    column = len(header) if added else header.index("block_id")
    if added:
        records[0][0].append("block_id")
    for cells, _ in records[1:]:
        trip = _value(cells[trip_column]) if trip_column < len(cells) else ""
        if trip in new or (trip and added):
            cells += [""] * (column + 1 - len(cells))
            cells[column] = _cell(new.get(trip, ""), separator)
    text = "".join(separator.join(cells) + ending for cells, ending in records)
    try:
        return data[: len(data) - len(body)] + text.encode(encoding, "surrogateescape")
    except UnicodeEncodeError as fault:
        raise InputError(f"{feed.place(TRIPS)}: is not UTF-8, so no block id can hold {text[fault.start]!r}") from None


def _records(text: str, separator: str) -> Iterator[tuple[list[str], str]]:
    """Each record's cells as they are written, quotes included, and its line ending. `csv` would keep neither."""
    cells = []
    for cell, after in re.findall(rf'((?: *"(?:[^"]|"")*+")?[^{separator}\r\n]*)({separator}|\r\n|\r|\n|\Z)', text):
        cells.append(cell)
        if after != separator:
            yield cells, after
            cells = []


def _value(cell: str) -> str:
    quoted = re.fullmatch(r' *"((?:[^"]|"")*+)"(.*)', cell, re.DOTALL)
    return (quoted[1].replace('""', '"') + quoted[2] if quoted else cell).strip()


def _cell(value: str, separator: str) -> str:
    return '"' + value.replace('"', '""') + '"' if set(value) & set(separator + '"\r\n') else value
