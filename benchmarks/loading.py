"""Time and memory for loading files of 1,000 and 10,000 rows, and the time to refuse one past a limit.

    python benchmarks/loading.py

Time is the least of three loads in a warm process. Memory is the peak that tracemalloc sees in a fourth.
"""

import csv
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from openpyxl import Workbook

from supervisor.files.benchmarks.load import load_benchmark
from supervisor.files.plant.load import load_plant
from supervisor.model.errors import InputError

LINE = "".join(f'[[machines]]\nname = "m{j}"\n' for j in range(5)) + "".join(
    f'[[products]]\nname = "pièce {k}"\ntimes = [1, 2, 3, 4, 5]\n' for k in range(50)
)


def rows_of(kind: str, count: int) -> Iterator[list[object]]:
    yield ["product", "quantity", "id"] if kind == "orders" else ["machine", "start", "end"]
    for k in range(count):
        day = date(2027, 1, 1) + timedelta(days=k // 5)
        yield (
            [f"pièce {k % 50}", 1, f"WO-{k}"]
            if kind == "orders"
            else [f"m{k % 5}", f"{day} 09:00", f"{day} 10:00"]
        )


def prepare(folder: Path, kind: str, form: str, count: int) -> Callable[[], object]:
    """Writes the file, and gives the call that loads it."""
    path, rows = folder / f"{kind}-{count}.{form}", rows_of(kind, count)
    if form == "toml":
        keys = next(rows)
        tables = (
            "".join(f"{key} = {value!r}\n" for key, value in zip(keys, row, strict=True)) for row in rows
        )
        path.write_text(LINE + "".join(f"[[{kind}]]\n{table}" for table in tables), encoding="utf-8")
        return partial(load_plant, path)
    if form == "txt":
        path.write_text(("100 5\n" + "0 11 1 22 2 33 3 44 4 55\n" * 100) * (count // 100))
        return partial(load_benchmark, path)
    if form == "xlsx":
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        with path.open("w", encoding="cp1252", newline="") as file:
            csv.writer(file, delimiter=";").writerows(rows)
    return partial(load_plant, folder / "line.toml", **{f"{kind}_file": path})


def export_with_history(folder: Path) -> Callable[[], object]:
    path = folder / "history.csv"
    rows = (
        f"WO-{k},pièce {k % 50},Customer {k % 300},5,{'5,Done' if k >= 200 else '0,Released'}\n"
        for k in range(30_200)
    )
    path.write_text("Order,Item,Customer,Qty,Qty done,Status\n" + "".join(rows), encoding="utf-8")
    return partial(load_plant, folder / "line.toml", orders_file=path)


def zip_bomb(folder: Path) -> Callable[[], object]:
    path = folder / "bomb.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(101_000_000))
    return partial(load_plant, folder / "line.toml", orders_file=path)


def seconds(load: Callable[[], object]) -> float:
    began = time.perf_counter()
    load()
    return time.perf_counter() - began


def megabytes(load: Callable[[], object]) -> float:
    tracemalloc.start()
    load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def refuse(load: Callable[[], object]) -> None:
    try:
        load()
    except InputError as error:
        if "limit" in str(error):
            return
        raise
    raise SystemExit("a file past a limit was accepted")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "line.toml").write_text(LINE, encoding="utf-8")
        cases = [(kind, form) for kind in ("orders", "maintenance") for form in ("csv", "xlsx", "toml")]
        print("| file | 1,000 rows | 10,000 rows |\n| --- | --- | --- |")
        for kind, form in [*cases, ("flow-shop", "txt")]:
            loads = [prepare(folder, kind, form, count) for count in (1_000, 10_000)]
            cells = [
                f"{min(map(seconds, [load] * 3)) * 1000:.0f} ms, {megabytes(load):.1f} MB" for load in loads
            ]
            print(f"| {kind}, {form} | {' | '.join(cells)} |")
        load = export_with_history(folder)
        print(f"\n30,000 rows of history and 200 open orders, CSV: {min(map(seconds, [load] * 3)):.1f} s")
        print("\n| past a limit | refused in |\n| --- | --- |")
        for form, count in (
            ("csv", 10_001),
            ("csv", 400_000),
            ("xlsx", 10_001),
            ("xlsx", 110_000),
            ("toml", 150_000),
        ):
            load = prepare(folder, "orders", form, count)
            print(f"| {count:,} orders, {form} | {seconds(partial(refuse, load)) * 1000:.0f} ms |")
        print(f"| 101 MB unpacked, xlsx | {seconds(partial(refuse, zip_bomb(folder))) * 1000:.0f} ms |")


if __name__ == "__main__":
    main()
