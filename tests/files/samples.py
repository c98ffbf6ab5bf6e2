"""A small line, and ways to write the files that go with it."""

import io
import json
import zipfile
from datetime import datetime

import pytest
from openpyxl import Workbook

from supervisor import load_plant
from supervisor.model.errors import InputError
from supervisor.model.ticks import to_instant


def line_text(products=("blue", "Crème brûlée", "0042"), top=""):
    tables = "".join(
        f"\n[[products]]\nname = {json.dumps(name, ensure_ascii=False)}\ntimes = [2, 3]\n"
        for name in products
    )
    machines = '[[machines]]\nname = "press"\n\n[[machines]]\nname = "Fräse 2"\n'
    return f'timezone = "Europe/Paris"\n{top}\n{machines}{tables}'


LINE = line_text()


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def plant_of(folder, text):
    return load_plant(write(folder, "line.toml", text))


def orders_of(folder, content, line=LINE):
    plant = load_plant(write(folder, "line.toml", line), orders_file=write(folder, "orders.csv", content))
    return [(order.product, order.quantity, order.id) for order in plant.orders]


def windows_of(folder, content, line=LINE):
    plant = load_plant(write(folder, "line.toml", line), maintenance_file=write(folder, "stops.csv", content))
    return [(*entry.machines, entry.basis.value, entry.start, entry.end) for entry in plant.maintenance]


def faults_of(read, folder, *arguments, **options):
    with pytest.raises(InputError) as caught:
        read(folder, *arguments, **options)
    return [fault.replace(f"{folder}/", "") for fault in caught.value.faults]


def instant(text):
    return to_instant(datetime.fromisoformat(text))


def workbook(rows=None, *, edit=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, content in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    if edit:
        edit(book)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def with_sheet_xml(data, change):
    """The workbook as another program would have written it."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(
                zipfile.ZipInfo(name),
                change(part) if name.endswith("sheet1.xml") else part,
                zipfile.ZIP_DEFLATED,
            )
    return out.getvalue()
