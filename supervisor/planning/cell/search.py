"""`auto` for a cell: chooses the methods, and their shares of the time."""

from dataclasses import replace

from supervisor.model.plans.problem import Problem
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Step, Way
from supervisor.planning.cell.annealing import Annealing
from supervisor.planning.cell.dispatching import Dispatching
from supervisor.planning.cell.exact import Exact, is_small, prove
from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.cell.kernels.shop import LATEST
from supervisor.planning.cell.plain.reinsertion import Reinsertion
from supervisor.planning.cell.plain.tables import is_blocking, is_plain
from supervisor.planning.cell.plain.tabu import Tabu, TabuPopulation
from supervisor.planning.compiled.compiling import KernelCall
from supervisor.planning.record import Record
from supervisor.planning.turns import Budget, SearchMethod, Steps, TimeSharing

_MOST_WALK_OPERATIONS = 1_000_000
"""Over all walks."""
_RULES_PATIENCE = 300
"""Plans in a row without a gain, and no more than there are operations."""
_RULES_SHARE, _PLAIN_RULES_SHARE = 0.3, 0.1
_RULES_SHARE_AT = 10_000
"""With this many operations, dispatching gets up to half of the time."""
_POLISH_SHARE, _POLISH_PATIENCE, _MOST_POLISH_STEPS = 0.05, 16, 100
_WAVE_PATIENCE = 5
"""Steps for each operation."""


def search(record: Record, turns: TimeSharing) -> None:
    if record.given.makespan >= LATEST:
        return
    exchange = CellExchange(record)
    count, budget = len(exchange.shop.operations), turns.budget.prepared()
    walks = range(min(budget.workers, max(1, _MOST_WALK_OPERATIONS // count)))

    def is_settled() -> bool:
        return record.proven and not record.waves

    if not is_settled():
        first = budget.part(1 - _POLISH_SHARE)
        population = TabuPopulation(first)
        methods = [
            SearchMethod(_walk(exchange, first, stream, population), 1 / len(walks)) for stream in walks
        ]
        if is_small(exchange):
            methods.append(SearchMethod(_until_proven(record, prove(exchange)), 3.0))
        turns.take(methods, is_settled, first)
    steps = _MOST_POLISH_STEPS * len(walks)
    if budget.iterations is not None:
        steps = min(steps, int(budget.left()))
    polish = [
        SearchMethod(Annealing(exchange, budget.seed, stream).polish(_POLISH_PATIENCE)) for stream in walks
    ]
    turns.take(polish, lambda: False, replace(budget, iterations=budget.taken[0] + steps))


def _walk(exchange: CellExchange, budget: Budget, stream: int, population: TabuPopulation) -> Steps:
    """After a proof it goes on for the earlier waves, as long as they gain."""
    record, count, plain = exchange.record, len(exchange.shop.operations), is_plain(exchange)
    share = _PLAIN_RULES_SHARE if plain else max(_RULES_SHARE, count / (count + _RULES_SHARE_AT))
    left, rules = budget.left() * (1 - share), Dispatching(exchange, budget.seed, stream)
    for _ in rules.search():
        yield
        if rules.failures > min(_RULES_PATIENCE, count) or budget.left() <= left:
            break
    best, failed = record.schedule, 0
    annealing = Annealing(exchange, budget.seed, stream)
    if plain:
        yield from Tabu(exchange, budget.seed, stream).search(population, annealing.offer)
    if is_blocking(exchange):
        yield from Reinsertion(exchange, budget.seed, stream).search(budget, annealing.offer)
    for _ in annealing.search(budget):
        yield
        best, failed = record.schedule, failed + 1 if record.schedule is best else 0
        if record.proven and failed > _WAVE_PATIENCE * count:
            return


def _until_proven(record: Record, steps: Steps) -> Steps:
    for _ in steps:
        if record.proven:
            return
        yield


def calls() -> list[KernelCall]:
    product = Product("product", 1, route=(Step((Way(0, 1),)),))
    line = Line((Machine("machine"),), (product,), overtaking=True)
    exchange = CellExchange(Record(Problem(line, (Part("part", 1, "product"),), ((),))))
    walks = Dispatching, Annealing, Tabu, Reinsertion
    searches = *(walk(exchange, 1, 0) for walk in walks), Exact(exchange)
    return [call for search in searches for call in search.calls()]
