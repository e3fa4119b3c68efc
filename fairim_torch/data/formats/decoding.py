"""Text in any common encoding and line ending, as UTF-8 with plain newlines."""

import codecs
import re

from fairim_torch.data.formats.source import SourceFile
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError, Message

# UTF-16 without a mark shows within this many bytes: ASCII leaves every other one zero.
PROBE_BYTES = 2000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# An accented Latin letter in UTF-8. In Windows-1252 these pairs spell nothing.
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]")


def decode(source: SourceFile, keys: TableKeys) -> tuple[bytes, str, tuple[str, ...]]:
    """The text as UTF-8, the encoding that it was in, and a warning if that was a guess."""
    content = source.content
    encoding = keys.encoding or _marked_encoding(content)
    warnings: tuple[str, ...] = ()
    try:
        if not (encoding in (None, "utf-8") and content.isascii()):
            content = content.decode(encoding or "utf-8").encode()
    except UnicodeError as error:
        at = getattr(error, "start", 0)
        if encoding or _UTF8_LETTER.search(content):
            raise _undecodable(source, keys, encoding or "utf-8", at) from None
        encoding = "cp1252"
        content, warnings = _guess_windows(source, keys, at)
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    if b"\0" in content:
        raise _not_text(source, keys)
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n")
        if b"\r" in content:
            content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, encoding or "utf-8", warnings


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    probe = content[:PROBE_BYTES]
    even, odd = probe[0::2].count(0), probe[1::2].count(0)
    if max(even, odd) > max(len(probe) / 16, 8 * min(even, odd)) and len(content) % 2 == 0:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_windows(source: SourceFile, keys: TableKeys, at: int) -> tuple[bytes, tuple[str, ...]]:
    if b"\0" in source.content:
        raise _not_text(source, keys)
    try:
        text = source.content.decode("cp1252")
    except UnicodeDecodeError as error:
        raise _undecodable(source, keys, "utf-8 or cp1252", error.start) from None
    before = re.split(r"[\s,;]", text[max(0, at - 20) : at])[-1]
    word = before + re.split(r"[\r\n\t ,;]", text[at : at + 20])[0]
    warning = Message(
        f"{source.origin} is not UTF-8 and was read as Windows-1252, giving {quoted(word)} on "
        f"line {_line(source, at)}.",
        f"If that is misspelled, set {keys.prefix}encoding, such as cp1250 or mac_roman.",
    )
    return text.encode(), (warning,)


def _line(source: SourceFile, at: int) -> int:
    return 1 + (source.content.count(b"\n", 0, at) or source.content.count(b"\r", 0, at))


def _undecodable(source: SourceFile, keys: TableKeys, encoding: str, at: int) -> FairimError:
    return FairimError(
        f"Line {_line(source, at)} of {source.origin} is not {encoding} text.",
        advice=f"Save the file as UTF-8, or name its encoding with {keys.prefix}encoding, such as "
        "cp1252 or mac_roman.",
        key=f"{keys.prefix}encoding",
    )


def _not_text(source: SourceFile, keys: TableKeys) -> FairimError:
    return FairimError(
        f"{source.origin} is neither text nor a format that can be read. Save it as CSV, Excel, "
        "Parquet or GraphML.",
        advice=f"If it is text, name its encoding with {keys.prefix}encoding.",
        key=f"{keys.prefix}encoding",
    )
