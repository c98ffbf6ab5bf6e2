"""The `fms` command."""
