"""Flow-shop benchmark files."""
