"""Commands that write and check a plant file."""
