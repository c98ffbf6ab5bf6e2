import random

from supervisor.model.shop.changeovers import Changeover, Group, Rank
from supervisor.model.shop.line import Line, Machine, Product

FAMILIES = {"a": "steel", "b": "steel", "c": "brass", "d": None}
GROUPS = [
    *(Group(Rank.PRODUCT, name) for name in FAMILIES),
    *(Group(Rank.FAMILY, name) for name in ("steel", "brass")),
    Group(Rank.ANY),
]


def by_the_book(rules, machine, before, after):
    def holds(group, product):
        return group.name in ("*", product, FAMILIES[product])

    fitting = [
        (one.rank + other.rank, rule.time)
        for rule in rules
        for one in rule.before
        for other in rule.after
        if machine in rule.machines and holds(one, before) and holds(other, after)
        if before != after or one.rank == other.rank == Rank.PRODUCT
    ]
    return max(fitting, default=(0, 0))[1]


def test_the_highest_rank_holds_and_of_equals_the_longest():
    products = tuple(Product(name, 1, (1, 1), family) for name, family in FAMILIES.items())
    for seed in range(300):
        rng = random.Random(seed)

        def some(items, rng=rng):
            return tuple(rng.sample(items, rng.randint(1, 2)))

        rules = tuple(
            Changeover(some([0, 1]), some(GROUPS), some(GROUPS), rng.randint(0, 9)) for _ in range(seed % 12)
        )
        line = Line((Machine("saw"), Machine("paint")), products, rules)
        for machine in (0, 1):
            for after in FAMILIES:
                right = [by_the_book(rules, machine, before, after) for before in FAMILIES]
                assert [line.changeover(machine, before, after) for before in FAMILIES] == right, seed
                assert line.longest_changeover(machine, after) == max(right), seed
                assert line.changeover(machine, None, after) == 0
