"""Orders and commands over HTTP, under /api/v1."""
