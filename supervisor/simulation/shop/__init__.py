"""The shop floor: where parts and tools really are, and which starts were wrong."""
