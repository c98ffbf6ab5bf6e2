"""The asyncio shell that wires the core to links, journal, planner, monitoring and systemd."""
