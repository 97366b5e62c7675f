"""The cache of the kernels' machine code on disk. A missing, stale or damaged file only causes a compilation.

numba's own cache has an index, which it unpickles before it knows whether it is stale, and which two processes can
leave pointing at each other's code. Here each kernel has one file for each signature, and no index. A file opens with
a digest of its content and of what the kernel is made from, and is read no further unless that digest is right.
"""

from __future__ import annotations

import hashlib
import logging
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from bnp_pricing.fingerprint import fingerprint

_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_DIGEST_BYTES = hashlib.sha256().digest_size
_NAME_DIGITS = 16  # The number of hexadecimal digits that tell two file names apart.

log = logging.getLogger(__name__)


class KernelCache(FunctionCache):
    """The cache of one kernel. numba still chooses the folder, and turns machine code into bytes and back."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored code for this signature, or None if it has to be compiled."""
        try:
            context.refresh()
            stored = self._file(signature, context.codegen()).read_bytes()
            digest = stored[:_DIGEST_BYTES]
            code = stored[_DIGEST_BYTES:]
            if digest == self._digest(signature, code):
                return self._impl.rebuild(context, pickle.loads(code))
        except Exception as fault:
            log.debug("%s is not loaded from the cache: %r", self._kernel.__name__, fault)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the code for this signature, if that is possible."""
        try:
            if self._impl.check_cachable(compiled):
                code = dumps(self._impl.reduce(compiled))
                content = self._digest(signature, code) + code
                _write_atomically(self._file(signature, compiled.codegen), content)
        except Exception as fault:
            log.debug("%s is not kept in the cache: %r", self._kernel.__name__, fault)

    def _file(self, signature: Any, codegen: Any) -> Path:
        """Return the file's path. An edit to the kernel keeps it, but each processor and version has its own."""
        variant = fingerprint((signature, codegen.magic_tuple(), _VERSIONS, numba.config.BOUNDSCHECK))
        suffix = hashlib.sha256(variant.encode()).hexdigest()[:_NAME_DIGITS]
        module = self._kernel.__module__.rpartition(".")[2]
        return Path(self.cache_path, f"{module}.{self._kernel.__name__}-{suffix}.nbc")

    def _digest(self, signature: Any, code: bytes) -> bytes:
        made_from = fingerprint((self._kernel, signature))
        return hashlib.sha256(made_from.encode() + code).digest()


def _write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that no other process can see a part of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{uuid.uuid4().hex[:_NAME_DIGITS]}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
