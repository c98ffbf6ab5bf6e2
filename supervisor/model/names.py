"""When two names are the same."""

import unicodedata

# What word processors and spreadsheets swap in while one types.
_LOOKALIKES = str.maketrans(
    "\u2010\u2011\u2012–—−\u2018’“”\u0131",
    "------''\"\"i",
    "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff",
)


def fold(name: str) -> str:
    """Equal for names that differ only in letter case, spaces or Unicode form."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
        name = name.translate(_LOOKALIKES).replace("i\u0307", "i")
    return "".join(name.lower().split())
