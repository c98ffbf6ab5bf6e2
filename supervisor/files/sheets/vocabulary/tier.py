"""How a column is known by its heading."""

from typing import NamedTuple


class Tier(NamedTuple):
    """Headings that fit a key equally well. A key lists its tiers from the best down."""

    pattern: str
    original: bool = False
    """Release 1.0.0 read these headings. They outrank all others and never change, or an upgrade would
    move the columns of a running line."""
    sure: bool = True
    """Without it, the heading often means something else."""
