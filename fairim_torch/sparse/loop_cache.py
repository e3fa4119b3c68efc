"""The cache of compiled loops on disk. Whatever is wrong with it, the loop is compiled instead."""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from fairim_torch.atomic import write_whole

CHECKSUM_BYTES = hashlib.sha256().digest_size


class LoopCache(FunctionCache):
    """Numba's cache in Numba's folder, with files that many nodes can share."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        self._cache_file = LoopFiles(stem, self._impl.locator.get_source_stamp())

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def folder() -> str | None:
    """Where the loops of this package are cached; None if no folder can be written."""
    with suppress(Exception):
        return str(LoopCache(folder).cache_path)
    return None


class LoopFiles:
    """One file for each key, which holds a loop's signature and the kind of CPU.

    Numba numbers its files in a shared index. Two nodes that compile at once can take the same
    number, and one of them then runs the other's machine code.
    """

    def __init__(self, stem: Path, source_stamp: Any) -> None:
        self._stem, self._source_stamp = stem, source_stamp

    def load(self, key: Any) -> Any:
        """What was saved under `key`; None if it is damaged, or the source has changed since."""
        content = self._path(key).read_bytes()
        checksum, pickled = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
        # Damaged machine code may still unpickle, and would then crash the process.
        if hashlib.sha256(pickled).digest() != checksum:
            return None
        source_stamp, saved_key, compiled = pickle.loads(pickled)
        return compiled if (source_stamp, saved_key) == (self._source_stamp, key) else None

    def save(self, key: Any, compiled: Any) -> None:
        pickled = dumps((self._source_stamp, key, compiled))
        write_whole(self._path(key), hashlib.sha256(pickled).digest() + pickled)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()
        return self._stem.with_name(f"{self._stem.name}.{digest[:16]}.nbc")
