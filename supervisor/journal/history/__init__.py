"""The figures behind a shift's report."""
