"""Reading an instance in whichever format it comes."""

from __future__ import annotations

from bnp.errors import InputError
from bnp.files import StrPath, read_text
from bnp.io.json_files import parse_instance
from bnp.io.mdvsp import mdvsp_length, parse_mdvsp
from bnp.io.numbers import parse_numbers
from bnp.io.wen import parse_wen, wen_length
from bnp.model.instance import Instance


def read(path: StrPath) -> Instance:
    """Read an instance. The format is recognised by the content. Raises InputError if it cannot be used."""
    text = read_text(path)
    first = text.lstrip()[:1]
    if not first:
        raise InputError(f"{path}: the file is empty")
    if not first.isdigit():
        return parse_instance(text, path)

    numbers = parse_numbers(text, path)
    lengths = {"Wen": wen_length(numbers), "MDVSP": mdvsp_length(numbers)}
    if len(numbers) == lengths["Wen"]:
        return parse_wen(numbers, path)
    if len(numbers) == lengths["MDVSP"]:
        return parse_mdvsp(numbers, path)
    expected = " or ".join(f"{length:,} in the {name} format" for name, length in lengths.items() if length)
    cause = f"its header calls for {expected}" if expected else "starts with no Wen or MDVSP header"
    raise InputError(f"{path}: has {len(numbers):,} numbers, but {cause}")
