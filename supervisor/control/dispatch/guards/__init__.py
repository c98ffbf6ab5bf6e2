"""Whether an event may fire now, and if not, why. No guard changes anything."""
