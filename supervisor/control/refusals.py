"""Why a command or a plant file cannot be taken as the line stands."""

from collections.abc import Sequence

from supervisor.control.book import in_force
from supervisor.control.records import Book
from supervisor.model.errors import InputError
from supervisor.model.misfits import misfits
from supervisor.model.orders import Part
from supervisor.model.plant import Plant
from supervisor.model.ticks import Instant, Ticks


class NotFoundError(InputError):
    """A command names something that is not there."""


class NotNowError(InputError):
    """A command is sound, but not in the line's present state."""


def listed(parts: Sequence[Part]) -> str:
    more = f" and {len(parts) - 3} more" if len(parts) > 3 else ""
    return ", ".join(part.describe() for part in parts[:3]) + more


def require_same_machines(plant: Plant, on_the_line: Sequence[Part]) -> None:
    if on_the_line:
        raise NotNowError(
            f"{_place(plant)}: the machines cannot change while parts are on the line "
            f"({listed(on_the_line)}); let them finish under the old file, or scrap them"
        )


def require_workable(
    plant: Plant, book: Book, on_the_line: Sequence[Part], now: Instant, skew: Ticks
) -> None:
    """Every part on the line, and every part ordered, must still have a way through."""
    line = plant.line
    if (
        len(line.stages) < len(line.machines)
        or line.overtaking
        or any(machine.bypass for machine in line.machines)
        or any(order.due or order.release or order.done for order in plant.orders)
        or any(entry.duration or entry.pause for entry in plant.maintenance)
    ):
        raise InputError(f"{_place(plant)}: stages, dates, done counts, slots and pauses cannot be run yet")
    if orphans := [part for part in on_the_line if part.product not in plant.line.product_named]:
        raise NotNowError(
            f"{_place(plant)}: product {orphans[0].product!r} is gone, but parts of it are on the line "
            f"({listed(orphans)}); keep it in the file until they are finished"
        )
    products = {part.product for part in on_the_line} | {o.product for o in plant.orders if o.quantity}
    if refused := misfits(plant, in_force(book, skew), products):
        commanded = [e.id for e in book.entries if e.window not in (None, e.in_file)]
        if commanded and not misfits(plant, plant.maintenance, products):
            refused.append(
                f"that counts the windows from commands, {commanded}; `fms maintenance remove` takes one "
                "away, while the daemon runs on a file that leaves room"
            )
        raise InputError(*(f"{_place(plant)}: {sentence}" for sentence in refused))


def _place(plant: Plant) -> str:
    return plant.sources[0] if plant.sources else plant.name
