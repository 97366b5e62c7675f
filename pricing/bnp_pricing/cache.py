"""Kernels' machine code on disk. Whatever is wrong with it costs a compilation and nothing more.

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

log = logging.getLogger(__name__)


class KernelCache(FunctionCache):
    """numba still chooses the folder, and turns machine code into bytes and back."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            context.refresh()
            stored = self._file(signature, context.codegen()).read_bytes()
            digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if digest == self._digest(signature, code):
                return self._impl.rebuild(context, pickle.loads(code))
        except Exception as fault:
            log.debug("%s is not loaded from the cache: %r", self._kernel.__name__, fault)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if self._impl.check_cachable(compiled):
                code = dumps(self._impl.reduce(compiled))
                _replace(self._file(signature, compiled.codegen), self._digest(signature, code) + code)
        except Exception as fault:
            log.debug("%s is not kept in the cache: %r", self._kernel.__name__, fault)

    def _file(self, signature: Any, codegen: Any) -> Path:
        """An edited kernel takes its old file's place. Other processors and versions have files of their own."""
        variant = fingerprint((signature, codegen.magic_tuple(), _VERSIONS, numba.config.BOUNDSCHECK))
        name = f"{self._kernel.__module__.rpartition('.')[2]}.{self._kernel.__name__}"
        return Path(self.cache_path, f"{name}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc")

    def _digest(self, signature: Any, code: bytes) -> bytes:
        return hashlib.sha256(fingerprint((self._kernel, signature)).encode() + code).digest()


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f"{uuid.uuid4().hex[:16]}.tmp")
    try:
        scratch.write_bytes(content)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
