"""Tells which code page a file is in, when it is not Unicode."""

import re
from collections.abc import Collection

from supervisor.model.names import fold

_WINDOWS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256", "cp1258")
_ASIAN = ("cp932", "gbk", "cp949", "cp950", "cp874")
# What Excel writes as "CSV (MS-DOS)" and "CSV (Macintosh)", and what Unix exports use.
_OTHERS = ("cp850", "cp437", "cp852", "cp866", "mac_roman", "iso8859_15", "iso8859_2", "koi8_r")
_SAMPLE_BYTES = 20_000
_CELL_EDGE = re.compile('[\n\r,;\t|"]')
# Western text has no long run of accented letters, and no sign such as ³ or ¹ inside a word.
_NOT_WESTERN = re.compile(
    "[À-ÿ]{4}|[^\\W\\d][¡-¬¯±-³¶\u00b8-¿ƒ†‡\u02c6‰\u2039\u203a\u02dc\u201a„][^\\W\\d]|[ƒ\u02c6\u02dc¤¦¨¯\u00b8]"
)


def guess_code_page(data: bytes, expected: Collection[str]) -> str | None:
    """The code page that shows most of the expected words, or else reads most like a language."""
    sample = _accented_lines(data)
    words = {fold(word) for word in expected if not word.isascii()}
    readings = {page: text for page in (*_WINDOWS, *_ASIAN, *_OTHERS) if (text := _read(sample, page))}
    if words:
        found = {
            page: len(words.intersection(map(fold, set(_CELL_EDGE.split(text)))))
            for page, text in readings.items()
        }
        most = max(found.values(), default=0)
        readings = {page: text for page, text in readings.items() if found[page] == most}
    ranked = list(readings)
    if len(ranked) > 1 and ("cp1252" not in readings or _NOT_WESTERN.search(readings["cp1252"])):
        ranked = _by_language(sample, ranked) + ranked
    return next((page for page in ranked if _read(data, page)), None)


def _accented_lines(data: bytes) -> bytes:
    sample = bytearray()
    for line in dict.fromkeys(data.splitlines()):
        if not line.isascii():
            sample += line + b"\n"
            if len(sample) > _SAMPLE_BYTES:
                break
    if len(sample) > 2 * _SAMPLE_BYTES:
        return bytes(sample[: sample.rfind(b" ", 0, 2 * _SAMPLE_BYTES) % (2 * _SAMPLE_BYTES)])
    return bytes(sample)


def _read(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except UnicodeDecodeError:
        return None


def _by_language(sample: bytes, pages: list[str]) -> list[str]:
    from charset_normalizer import from_bytes

    # Keys and numbers are the same in every code page, and would drown the few words that differ.
    words = b" ".join(word for word in re.split(rb"[\s\",;=#]+", sample) if not word.isascii())
    likely = [page for page in pages if page not in _OTHERS] or pages
    matches = from_bytes(words, cp_isolation=likely, preemptive_behaviour=False)
    return [page for match in matches for page in likely if page in match.could_be_from_charset]
