"""The one place where a user's file is found, and becomes text."""

import codecs
import re
import unicodedata
from pathlib import Path

from ..errors import InputError

MAX_FILE_MB = 200

# Whole words of other letters, or a piece of UTF-8 in a file that is not.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")
# Old editors end a line or a file with a NUL or a Ctrl-Z.
_LEFT_BY_DOS = re.compile(r"[\0\x1a]$", re.MULTILINE)
_SPACES = "\xa0\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_WITHOUT_WIDTH = "\u200b\u200e\u200f\u2060\ufeff"
_PLAIN_SPACES = str.maketrans(_SPACES, " " * len(_SPACES), _WITHOUT_WIDTH)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, notes: list[str], strict: bool = False) -> str:
    """The file's text with plain line ends. A guess at its encoding is added to `notes`.

    With `strict`, what does not look like Western text is refused and not guessed at.
    """
    raw = read_bytes(path)
    try:
        text = raw.decode(_encoding_of(raw))
    except UnicodeDecodeError:
        if strict and (odd := _NOT_WESTERN.search(raw)):
            line = raw.count(b"\n", 0, odd.start()) + 1
            cause = "the file does not say which code page it is in. Save it as UTF-8."
            raise InputError(f"{path}, line {line}: {cause}") from None
        text = raw.decode("cp1252", errors="replace")
        notes.append(f"{path.name} is not UTF-8, so it was read as Windows-1252.")
    text = _LEFT_BY_DOS.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    return unicodedata.normalize("NFC", text)


def with_plain_spaces(text: str) -> str:
    """Without the no-break and invisible spaces that come with text copied from a page."""
    return text if text.isascii() else text.translate(_PLAIN_SPACES)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_MB * 1e6:
            raise InputError(f"{path}: the file is over the limit of {MAX_FILE_MB} MB.")
        if not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: this is a device or a pipe. Give an ordinary file.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None


def find_file(folder: Path, name: str) -> Path | None:
    """As Windows would: in any letter case, and with either kind of slash."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        try:
            near = [path / part] if (path / part).exists() else sorted(path.iterdir())
        except (OSError, ValueError):
            return None
        found = [each for each in near if each == path / part or each.name.lower() == part.lower()]
        if not found:
            return None
        path = found[0]
    return path


def _encoding_of(raw: bytes) -> str:
    for mark, name in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return name
    even, odd = raw[:200:2].count(0), raw[1:200:2].count(0)
    if max(even, odd) > len(raw[:200]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"
