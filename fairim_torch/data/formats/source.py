"""A file's bytes, unpacked within the limits."""

import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import IO, Any

from fairim_torch.data.limits import MAX_ARCHIVE_DEPTH, MAX_UNPACKED_BYTES, check_unpacked_size
from fairim_torch.data.wording import quoted, visible
from fairim_torch.errors import FairimError, did_you_mean

# Unpacking stops within this many bytes of a limit.
BLOCK_BYTES = 2**22

_COMPRESSORS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_PACKED_SUFFIX = re.compile(r"\.(gz|gzip|bz2|xz)$", re.IGNORECASE)
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^/.]|readme|licen[sc]e|citation)|\.(md|html?|pdf|png|jpe?g|docx?)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class SourceFile:
    """`origin` is how messages name it, and `name` its file name without ".gz"."""

    origin: str
    name: str
    content: bytes
    packing: tuple[str, ...] = ()

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()


@contextmanager
def damaged(origin: str, kind: str) -> Iterator[None]:
    """Turn whatever a third-party parser raises on a damaged file into our error."""
    try:
        yield
    except (FairimError, ImportError):
        raise
    except Exception as error:
        cause = visible(str(error) or type(error).__name__)[:200].rstrip(".")
        raise FairimError(
            f"{origin} could not be read as {kind}: {cause}. "
            "It may be damaged or cut short; save or export it again."
        ) from error


def file_name(path: Any) -> str | None:
    """A path as text, or an open file's name; None for a table in memory."""
    name = getattr(path, "name", None) if isinstance(path, io.BufferedIOBase) else path
    return os.fsdecode(name) if isinstance(name, str | os.PathLike) else None


def open_source(key: str, path: Any) -> SourceFile:
    """Read the file that the setting `key` names, or an open binary file."""
    if isinstance(path, io.BufferedIOBase):
        name = os.path.basename(str(getattr(path, "name", key)))
        if path.seekable():
            path.seek(0)  # A file is read again where the first reading was in doubt.
        content = _read_all(visible(name), path, None)
        return _decompress(SourceFile(visible(name), name, content), len(content))
    quoting = (
        f"A path with spaces, commas, brackets or = needs two layers of quotes in a shell: "
        f"\"{key}='my file (1).csv'\"."
    )
    if isinstance(path, bool) or not isinstance(path, str | os.PathLike | int):
        raise FairimError(f"{key} must be the path of one file, not {quoted(path)}. {quoting}")
    text = os.fsdecode(path) if isinstance(path, os.PathLike) else str(path)
    origin = visible(text)
    if re.match(r"(https?|ftp|s3|gs)://", text):
        raise FairimError(f"{key} must be a file on this computer. Download {origin} first.")
    file = Path(os.path.expanduser(text))
    try:
        size = file.stat().st_size
        check_unpacked_size(origin, size, size)
        with file.open("rb") as stream:
            content = stream.read() if file.is_file() else _read_all(origin, stream, None)
    except FileNotFoundError:
        hint = did_you_mean(file.name, map(visible, _neighbours(file)))
        where = "" if file.is_absolute() else f" in {visible(Path.cwd())}"
        raise FairimError(f"{key}: there is no file {origin}{where}.{hint}", key=key) from None
    except FairimError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise FairimError(f"{key}: cannot read {quoted(text)}: {cause}. Name a file.") from error
    return _decompress(SourceFile(origin, file.name, content), len(content))


def _neighbours(file: Path) -> list[str]:
    try:
        return os.listdir(file.parent)
    except OSError:
        return []


def _read_all(origin: str, stream: IO[bytes] | io.BufferedIOBase, packed: int | None) -> bytes:
    content = io.BytesIO()
    while block := stream.read(BLOCK_BYTES):
        content.write(block)
        check_unpacked_size(origin, content.tell(), packed or MAX_UNPACKED_BYTES)
    return content.getvalue()


def _decompress(source: SourceFile, packed: int) -> SourceFile:
    if len(source.packing) > MAX_ARCHIVE_DEPTH:
        raise FairimError(
            f"{source.origin} is packed more than the limit of {MAX_ARCHIVE_DEPTH} times over. "
            "Unpack it first."
        )
    for signature, module in _COMPRESSORS.items():
        if re.match(signature, source.content):
            opener = import_module(module).open
            with damaged(source.origin, module), opener(io.BytesIO(source.content)) as stream:
                content = _read_all(source.origin, stream, packed)
            name = _PACKED_SUFFIX.sub("", source.name)
            packing = (*source.packing, module)
            return _decompress(SourceFile(source.origin, name, content, packing), packed)
    return source


def open_zip(source: SourceFile) -> zipfile.ZipFile:
    """The archive, once its declared size is within the limits; zipfile reads no more than that."""
    with damaged(source.origin, "a zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(source.content))
    unpacked = sum(member.file_size for member in archive.infolist())
    check_unpacked_size(source.origin, unpacked, len(source.content))
    return archive


def members(source: SourceFile) -> Mapping[str, Callable[[], SourceFile]]:
    """The data files in a zip or tar archive. Nothing is ever written to disk."""
    openers: dict[str, Callable[[], Any]]
    kind = "zip" if source.content.startswith(b"PK") else "tar"
    if kind == "zip":
        archive = open_zip(source)
        files = [each for each in archive.infolist() if not each.filename.endswith("/")]
        openers = {each.filename: partial(archive.open, each) for each in files}
    else:
        import tarfile

        with damaged(source.origin, "a tar archive"):
            tar = tarfile.TarFile(fileobj=io.BytesIO(source.content))
            openers = {each.name: partial(tar.extractfile, each) for each in tar if each.isfile()}

    def read(name: str) -> SourceFile:
        origin = f"{visible(name)} in {source.origin}"
        with damaged(origin, f"part of a {kind} archive"), openers[name]() as stream:
            content = _read_all(origin, stream, len(source.content))
        member = SourceFile(origin, name, content, (*source.packing, kind))
        return _decompress(member, len(source.content))

    names = [name for name in openers if not _NOT_DATA.search(name)]
    # Beside other files, JSON describes them.
    names = [name for name in names if not name.lower().endswith(".json")] or names
    return {name: partial(read, name) for name in names}
