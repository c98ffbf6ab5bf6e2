"""Commands that plan a plant file without a daemon, and show the result."""
