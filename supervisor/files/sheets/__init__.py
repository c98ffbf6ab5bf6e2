"""Orders and maintenance from CSV, TSV and xlsx files."""
