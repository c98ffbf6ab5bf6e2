"""Plain text, not a Rich table: no id or fingerprint may be cut or wrapped, since users copy them."""

from collections.abc import Iterator

from rich.cells import cell_len

from supervisor.model.text import printable


def columns(rows: list[tuple[str, ...]]) -> Iterator[str]:
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "".join(
            f"  {cell}{' ' * (w - cell_len(cell))}" for cell, w in zip(row, widths, strict=True)
        ).rstrip()
