"""The asyncio shell that carries out what the core decides."""
