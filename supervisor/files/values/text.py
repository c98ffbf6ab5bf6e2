"""The one place where a file becomes text."""

import codecs
import re
import stat
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_FILE_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_LINE_END = re.compile("\r\r\n|\r\n?")
HALF_WRITTEN = "if it is still being written, wait; otherwise save or export it again"


class Text(NamedTuple):
    content: str
    """With "\\n" for every line ending."""
    code_page: str | None = None
    """Set when the file is not Unicode, so that its encoding is a guess."""


def read_bytes(path: Path) -> bytes:
    try:
        # Opening a pipe would block the daemon for ever.
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: is a folder, a pipe or a device; give the path of a file")
        data = path.read_bytes() if status.st_size <= MAX_FILE_BYTES else None
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check its path and rights") from None
    if data is None or len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: is larger than the limit of {MAX_FILE_BYTES // 10**6} MB a file; "
            "take out what the line does not need"
        )
    return data


def decode(data: bytes, path: Path, expected: Collection[str] = ()) -> Text:
    """`expected` holds words that the file may contain; they settle its code page."""
    text = _decode(data, path, expected)
    if _BINARY.search(text.content):
        raise InputError(f"{path}: holds bytes that are not text; {HALF_WRITTEN}, as text in UTF-8")
    # Joined files carry marks in the middle, and DOS tools end a file with Ctrl-Z.
    content = _LINE_END.sub("\n", text.content.replace("\ufeff", "").rstrip("\x1a"))
    if not content or content.isspace():
        raise InputError(f"{path}: is empty; {HALF_WRITTEN}")
    return text._replace(content=content)


def _decode(data: bytes, path: Path, expected: Collection[str]) -> Text:
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return Text(data.decode(declared or "utf-8"))
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(declared or "utf-8")
        if declared or _is_mostly_utf8(data):
            name = (declared or "utf-8").upper()
            if error.end >= len(data):
                raise InputError(
                    f"{path}: ends in the middle of a {name} character; {HALF_WRITTEN}"
                ) from None
            line = before.count("\n") + 1
            raise InputError(
                f"{path}: line {line} is not {name} like the rest of the file; "
                "retype its accents, and save the file as UTF-8"
            ) from None
    from supervisor.files.values.code_pages import guess_code_page

    code_page = guess_code_page(data, expected)
    if code_page is None:
        raise InputError(f"{path}: is in no encoding that can be recognised; save it as UTF-8")
    return Text(data.decode(code_page), code_page)


def _is_mostly_utf8(data: bytes) -> bool:
    """Many accents do not read as UTF-8 by chance, and a code page would garble them all."""
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= 2 * broken


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits, commas and line ends leave a zero in every other byte."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) * 8 < len(head) or min(even, odd) * 4 >= max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
