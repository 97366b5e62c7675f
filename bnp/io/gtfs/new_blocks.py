"""A feed with a schedule's blocks as its `block_id`s. Every other byte of its files stays as it is."""

from __future__ import annotations

import io
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import pairwise

from bnp.errors import InputError
from bnp.files import StrPath
from bnp.io.gtfs.columns import column_name
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.ids import gtfs_trip_id
from bnp.io.gtfs.links import Link, read_links
from bnp.model.schedule import Block

TRIPS = "trips.txt"
PREFIX = "bnp-"


def feed_with_blocks(path: StrPath, blocks: Sequence[Block], encoding: str | None = None) -> tuple[bytes, str]:
    """The new feed as a zip, and a line on what was changed."""
    feed = Feed(path, encoding)
    trips = feed.table(TRIPS, ["trip_id"], ["block_id"])
    old = dict(zip(trips["trip_id"], trips["block_id"]))
    buses = _blocks_by_trip(blocks, old, feed)
    # GTFS gives all runs of a trip in frequencies.txt one block, so a trip whose runs take several buses can have none.
    new = {trip: ids.pop() for trip, ids in buses.items() if len(ids) == 1}
    kept = {block for trip, block in old.items() if trip not in new} | feed.unreadable(TRIPS, "block_id")
    prefix = ""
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
    if parted := _parted_links(feed, blocks, old, {trip: prefix + block for trip, block in new.items()}):
        first = " to ".join(map(repr, parted[0]))
        notes.append(f"warning: the blocks do not follow {len(parted):,} links of transfers.txt, such as {first}")
    if feed.strangers:
        notes.append(f"left out as no part of a feed: {', '.join(feed.strangers)}")
    return packed.getvalue(), "; ".join(notes)


def _parted_links(feed: Feed, blocks: Sequence[Block], old: Mapping[str, str], new: Mapping[str, str]) -> list[Link]:
    """The links that the schedule does not follow, and those with another trip whose shared block_id is lost."""
    followed = {pair for block in blocks for pair in pairwise(gtfs_trip_id(trip, old) for trip in block.trips)}

    def is_parted(one: str, other: str) -> bool:
        if one in new and other in new:
            return (one, other) not in followed
        return bool(old.get(one)) and old.get(one) == old.get(other)

    return [link for link in read_links(feed, new) if is_parted(*link)]


def _blocks_by_trip(blocks: Sequence[Block], trip_ids: Container[str], feed: Feed) -> dict[str, set[str]]:
    name, count = Counter(block.id.strip() for block in blocks).most_common(1)[0]
    if count > 1:
        raise InputError(f"the solution has {count} blocks with the id {name!r}; a feed needs an id for each")
    buses = defaultdict(set)
    for block in blocks:
        for trip in block.trips:
            published = gtfs_trip_id(trip, trip_ids)
            if published is None:
                feed.require_readable(TRIPS, trip_id={trip, trip.rpartition("@")[0] or trip})
                cure = "give the feed that the instance came from"
                cure += ", and its code page with --encoding" if TRIPS in feed.not_utf8 else ""
                raise InputError(f"{feed.place(TRIPS)}: has no trip {trip!r}; {cure}")
            buses[published].add(block.id)
    return buses


def _rewritten(feed: Feed, new: Mapping[str, str]) -> bytes:
    data = feed.read(TRIPS)
    if b"\0" in data[:4]:  # UTF-16 becomes the UTF-8 that GTFS demands
        data = feed.text(TRIPS).encode()
    body = data.removeprefix(b"\xef\xbb\xbf").lstrip()
    encoding = feed.code_page if TRIPS in feed.not_utf8 else "utf-8"
    text = body.decode(encoding, "surrogateescape")
    separator = max(",;\t", key=re.split("[\r\n]", text, maxsplit=1)[0].count)

    records = list(_records(text, separator))
    header = [column_name(_value(cell)) for cell in records[0][0]]
    trip_column, added = header.index("trip_id"), "block_id" not in header
    column = len(header) if added else header.index("block_id")
    if added:
        records[0][0].append("block_id")
    for number, (cells, _) in enumerate(records[1:], start=2):
        trip = _value(cells[trip_column]) if trip_column < len(cells) else ""
        if number in feed.overlong[TRIPS]:
            cells += [""] * added  # it must not come to fit the header by chance
        elif trip in new or (trip and added):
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
