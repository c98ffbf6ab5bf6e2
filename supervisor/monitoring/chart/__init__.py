"""The Gantt chart, for the page and for files."""
