"""The searches for a cell: a line whose products have routes of their own."""
