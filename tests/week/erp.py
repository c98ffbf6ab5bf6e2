"""An ERP as a line meets it: it learns late what was made, and writes a whole new export each time."""

import csv
from collections import Counter


class Erp:
    def __init__(self, export):
        self._export = export
        with export.open(newline="") as stream:
            self.rows = {row["Work order"]: row for row in csv.DictReader(stream)}
        self._done_elsewhere = {order: int(row["Qty done"]) for order, row in self.rows.items()}
        self._reported_complete = set()

    def add(self, order, item, quantity, due):
        blank = dict.fromkeys(next(iter(self.rows.values())), "")
        facts = {"Work order": order, "Item": item, "Qty": quantity, "Due date": due}
        self.rows[order] = blank | facts | {"Qty done": 0, "Unit": "pcs", "Status": "Released"}
        self._done_elsewhere[order] = 0

    def change(self, order, column, value):
        self.rows[order][column] = value

    def export(self, booked: Counter):
        """`booked` is what it has heard of. A completed order is listed once more, and then left out."""
        listed = [row for order, row in self.rows.items() if order not in self._reported_complete]
        for row in listed:
            order = row["Work order"]
            row["Qty done"] = self._done_elsewhere[order] + booked[order]
            if row["Qty done"] >= int(row["Qty"]):
                row["Status"] = "Completed"
                self._reported_complete.add(order)
            elif booked[order]:
                row["Status"] = "In progress"
        draft = self._export.with_suffix(".part")
        with draft.open("w", newline="") as stream:
            writer = csv.DictWriter(stream, listed[0])
            writer.writeheader()
            writer.writerows(listed)
        draft.replace(self._export)

    def wanted(self):
        """The item of each order, and how many this line is to make."""
        return {
            order: (row["Item"], left)
            for order, row in self.rows.items()
            if row["Status"] not in ("Cancelled", "Draft")
            and (left := int(row["Qty"]) - self._done_elsewhere[order])
        }
