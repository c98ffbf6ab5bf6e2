"""Benchmark files as plants: a time unit of one second, and one part of each product."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from supervisor.files.benchmarks.flow_shop import Instance, NumberRows, read_instances
from supervisor.files.benchmarks.job_shop import JobShop, has_a_route, read_job_shops
from supervisor.files.faults import nearest, shown
from supervisor.files.plant.orders import refuse_endless_work
from supervisor.files.values.text import decode, read_bytes
from supervisor.model.errors import InputError
from supervisor.model.names import fold
from supervisor.model.plant import Plant
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order
from supervisor.model.shop.routes import Step, Way

# Taillard's twelve files in his order: jobs, machines, and the seed of the first of their ten instances.
_TAILLARD = (
    (20, 5, 873654221),
    (20, 10, 587595453),
    (20, 20, 479340445),
    (50, 5, 1328042058),
    (50, 10, 1958948863),
    (50, 20, 1539989115),
    (100, 5, 896678084),
    (100, 10, 1539989115),
    (100, 20, 450926852),
    (200, 10, 471503978),
    (200, 20, 2013025619),
    (500, 20, 1368624604),
)
_VEHICLES = 2
"""The files do not say. It is the number in Bilge and Ulusoy's layouts."""
_TOML = re.compile(r"^[ \t]*(?:\[\[|(?:name|machines|products|time_unit)[ \t]*=)", re.MULTILINE)
_NUMBERS = re.compile(r'^[ \t"]*[0-9][0-9 \t,;.\u00a0"]*$', re.MULTILINE)


def is_benchmark(path: Path) -> bool:
    """False for a file that cannot be read, too: `load_plant` then says why."""
    if Path(path).suffix.lower() == ".toml":
        return False
    try:
        text = _text(Path(path))
    except InputError:
        return False
    return bool(_NUMBERS.search(text)) and not _TOML.search(text)


def instance_names(path: Path) -> list[str]:
    return _names(Path(path), _instances(Path(path)))


def load_benchmark(path: Path, *, instance: str | None = None, rows: NumberRows | None = None) -> Plant:
    """`instance` is a position from 1, or a name; by default the first. `rows` settles a square matrix."""
    path = Path(path)
    instances = _instances(path)
    names = _names(path, instances)
    position = 0 if instance is None else _position(path, str(instance), names)
    chosen = instances[position]
    try:
        products = _products(chosen, rows)
    except InputError as error:
        raise InputError(*(f"{path}: {fault}" for fault in error.faults)) from None
    machines = tuple(Machine(f"m{j + 1}") for j in range(chosen.machines))
    line = Line(machines, products, overtaking=isinstance(chosen, JobShop))
    if isinstance(chosen, JobShop) and chosen.travel:
        line = _with_vehicles(line, Carrier(tuple(range(len(chosen.travel))), 0, chosen.travel))
    plant = Plant(
        name=names[position],
        line=line,
        orders=tuple(Order(product.name, 1) for product in products),
        links=(None,) * len(line.machines),
        sources=(str(path),),
    )
    refuse_endless_work(plant.line, plant.orders, path)
    return plant


def _with_vehicles(line: Line, vehicle: Carrier) -> Line:
    """Parts and vehicles start at a load station, and no part returns there."""

    def behind_the_station(step: Step) -> Step:
        return Step(tuple(way._replace(machine=way.machine + 1) for way in step.ways))

    products = tuple(
        replace(product, route=(Step((Way(0, 0),)), *map(behind_the_station, product.route)))
        for product in line.products
    )
    vehicles = (Machine(f"v{k + 1}", carrier=vehicle) for k in range(_VEHICLES))
    return Line((Machine("load"), *line.machines, *vehicles), products, overtaking=True)


def _text(path: Path) -> str:
    return decode(read_bytes(path), path).content


def _products(instance: Instance | JobShop, rows: NumberRows | None) -> tuple[Product, ...]:
    if isinstance(instance, Instance):
        return tuple(Product(f"j{k}", k, row) for k, row in enumerate(instance.times(rows), 1))
    if rows == "machines":
        raise InputError("the rows of a job shop are jobs, not machines; leave out --rows")
    return tuple(Product(f"j{k}", k, route=route) for k, route in enumerate(instance.routes, 1))


def _instances(path: Path) -> Sequence[Instance | JobShop]:
    text = _text(path)
    try:
        return read_job_shops(text, flexible=True) if path.suffix.lower() == ".fjs" else _by_shape(text)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _by_shape(text: str) -> Sequence[Instance | JobShop]:
    """What can be read as a flow shop is one."""
    try:
        instances = read_instances(text)
    except ValueError:
        with suppress(ValueError):
            return read_job_shops(text, flexible=True)
        if not has_a_route(text):
            raise
    else:
        if all(instance.is_flow for instance in instances):
            return instances
    return read_job_shops(text, flexible=False)


def _names(path: Path, instances: Sequence[Instance | JobShop]) -> list[str]:
    first = instances[0]
    key = (first.jobs, first.machines, first.seed) if isinstance(first, Instance) else None
    if key and key in _TAILLARD and len(instances) == 10 and not first.name:
        return [f"ta{10 * _TAILLARD.index(key) + k:03}" for k in range(1, 11)]
    if len(instances) == 1:
        return [first.name or path.stem]
    return [instance.name or f"{path.stem}-{k}" for k, instance in enumerate(instances, 1)]


def _position(path: Path, wanted: str, names: list[str]) -> int:
    if re.fullmatch(r"\s*[0-9]{1,9}\s*", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    keys = [_key(name) for name in names]
    if keys.count(_key(wanted)) == 1:
        return keys.index(_key(wanted))
    if _key(wanted) in keys:
        raise InputError(f"{path}: several instances are named {shown(wanted)}; give --instance a position")
    close = None if wanted.isdigit() else nearest(_key(wanted), keys)
    advice = f"did you mean {names[keys.index(close)]!r}? Give" if close else "give"
    span = f"{names[0]} to {names[-1]}" if len(names) > 1 else names[0]
    raise InputError(
        f"{path}: has no instance {shown(wanted)}; {advice} --instance a position from 1 to {len(names)}, "
        f"or a name ({span})"
    )


def _key(name: str) -> str:
    """Papers write ta2, ta002 and Ta02 for one instance."""
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", fold(name))
