"""Every state that the real core can reach on a small cell."""
