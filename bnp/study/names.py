"""A run's name, which is `TASK-CODE`: the digests of what it is asked to do, and of the code that does it."""

from __future__ import annotations

import hashlib
from typing import NamedTuple

from bnp.settings import Settings
from bnp.study.code import DIGEST_LENGTH, Code, digest_of
from bnp.study.methods import Method

SEPARATOR = "-"


class Name(NamedTuple):
    """The name of a run.

    Attributes:
        task: The digest of its instance, settings and memory limit, and of the user's function's name and arguments.
        code: The digest of its code.
        former: Its whole name in bnp 0.1.0, which covered no code but the user's own file.
    """

    task: str
    code: str
    former: str

    def __str__(self) -> str:
        return f"{self.task}{SEPARATOR}{self.code}"


def name_of(instance_hash: str, method: Method, memory_limit_mb: float | None, code: Code) -> Name:
    """The name of a run of `method`. Labels and the names of grids are no part of it."""
    # Defaults are left out, so that a run is still known for the same task after a release with a new setting.
    settings = Settings(**method.settings).model_dump(mode="json", exclude_defaults=True)
    task: list[object] = [instance_hash, settings, memory_limit_mb]
    former = list(task)
    if own := method.own:
        task += [own.is_method, own.reference, own.arguments]
        text = f"{own.function.name}\n{own.function.source}"
        former += [own.is_method, hashlib.sha256(text.encode()).hexdigest()[:DIGEST_LENGTH], own.arguments]
    return Name(task=digest_of(task), code=code.digest, former=digest_of(former))


def task_of(name: str) -> str:
    """The part of a name that stays the same when the code changes."""
    return name.partition(SEPARATOR)[0]


def code_of(name: str) -> str:
    """The digest of the code in the name of a run or of its columns. It is empty in a name of bnp 0.1.0."""
    return name.partition(SEPARATOR)[2]
