"""Text on a drawing, where the viewer picks the font."""

import re
from html import escape
from unicodedata import east_asian_width

LETTER = 8.4
"""Pixels, roughly."""
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def length(text: str) -> float:
    wide = 0 if text.isascii() else sum(east_asian_width(letter) in "WF" for letter in text)
    narrow = sum(map(text.count, "-. ijlft"))
    capitals = sum(map(str.isupper, text))
    return LETTER * (len(text) + wide + 0.25 * capitals - 0.35 * narrow + 0.7 * text.count("…"))


def shortened(text: str, room: float, keep: str = "") -> str:
    if length(text) <= room:
        return text
    head = text[: int(room / LETTER)]
    while head and length(f"{head}…{keep}") > room:
        head = head[:-1]
    if head:
        return f"{head}…{keep}"
    return keep if length(keep) <= room else ""


def escaped(text: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", text))
