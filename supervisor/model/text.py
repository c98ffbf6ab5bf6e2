"""Users' text stays text."""


def printable(text: str) -> str:
    """It cannot forge a line or steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
