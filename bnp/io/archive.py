"""Zip archives (feeds and workbooks), opened only if they unpack to a sane size."""

from __future__ import annotations

import os
import zipfile
import zlib

from bnp.errors import InputError
from bnp.files import StrPath

MB = 10**6
MOST_UNPACKED = 1000 * MB
ALWAYS_ALLOWED = 50 * MB
MOST_RATIO = 200  # timetables pack by a factor of 5 to 30


def open_archive(path: StrPath, most_unpacked: int = MOST_UNPACKED) -> zipfile.ZipFile:
    """Open a zip file. Its size is judged from its directory, before anything is unpacked."""
    try:
        limit = min(most_unpacked, max(ALWAYS_ALLOWED, MOST_RATIO * os.path.getsize(path)))
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{path}: is not a zip archive, or is damaged or cut short") from None
    except OSError as fault:
        raise InputError(f"{path}: cannot be read: {fault.strerror}") from None
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    if size > limit:
        cause = f"unpacks to {size / MB:,.0f} MB, past the limit of {limit / MB:,.0f} MB for an archive of its size"
    elif any(member.flag_bits & 1 for member in members):
        cause = "is protected by a password; unpack it first"
    elif any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        cause = "is not packed by the usual method (deflate); unpack it first"  # the others unpack without a bound
    else:
        return archive
    archive.close()
    raise InputError(f"{path}: {cause}")


def unpack(archive: zipfile.ZipFile, name: str) -> bytes:
    """One member's bytes, and never more of them than the archive's directory declares."""
    try:
        with archive.open(name) as member:
            return member.read(archive.getinfo(name).file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, ValueError):
        raise InputError(f"{archive.filename}: {name} is damaged and cannot be unpacked") from None
