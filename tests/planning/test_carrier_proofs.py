"""`auto` against an oracle that knows only the manual's rules for carriers, stores and pallets."""

from dataclasses import replace

import pytest

from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import Machine
from tests.planning.carrier_rules import best_plan_with_carriers
from tests.planning.cell_cases import cell, job_shop
from tests.planning.test_cells import assert_proven_and_best


def seeded(seed, parts):
    under_way, tools, lots = seed % 3 == 0, seed % 8 == 7, seed % 5 == 4
    return cell(seed, parts=parts, steps=(2, 3), carriers=True, under_way=under_way, tools=tools, lots=lots)


def crossing(serves):
    """Each machine holds one part, and each part's next machine is the other's."""
    problem = job_shop([[(0, 5), (1, 5)], [(1, 5), (0, 5)]], buffer=0)
    added = Machine("rack", store=1), Machine("robot", carrier=Carrier(serves, 1))
    line = replace(problem.line, machines=(*problem.line.machines, *added))
    return replace(problem, line=line, windows=((),) * 4)


@pytest.mark.parametrize(("serves", "makespan"), [((0, 1), 2 * (5 + 1 + 5)), ((0, 1, 2), 5 + 3 + 5)])
def test_a_store_lets_two_parts_pass_each_other(serves, makespan):
    assert best_plan_with_carriers(crossing(serves)) == (0, makespan)
    assert_proven_and_best(crossing(serves), serves, best_plan_with_carriers)


@pytest.mark.parametrize(("parts", "seeds"), [(2, range(6)), (3, (1, 2, 4, 7, 9, 12)), (4, (1, 2, 5, 8, 9))])
def test_a_small_cell_with_carriers_gets_the_proven_optimum(parts, seeds):
    for seed in seeds:
        assert_proven_and_best(seeded(seed, parts), seed, best_plan_with_carriers)


@pytest.mark.soak
@pytest.mark.parametrize(
    ("parts", "seeds"), [(2, range(100, 160)), (3, range(100, 140)), (4, range(100, 125))]
)
def test_so_do_many_more(parts, seeds):
    for seed in seeds:
        assert_proven_and_best(seeded(seed, parts), seed, best_plan_with_carriers)
