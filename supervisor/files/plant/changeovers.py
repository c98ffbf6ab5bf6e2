"""The plant file's changeovers."""

from supervisor.files.plant.stages import doubt_shadowed_stage
from supervisor.files.route_rules import idle_one, working_named
from supervisor.files.toml.document import Document
from supervisor.files.toml.schema import ChangeoverTable
from supervisor.files.values.scope import Scope
from supervisor.model.names import fold
from supervisor.model.shop.changeovers import Changeover, Rank
from supervisor.model.shop.line import Line


def read_changeovers(document: Document, scope: Scope, line: Line) -> tuple[Changeover, ...]:
    rules = []
    families = {fold(product.family) for product in line.products if product.family}
    for keys, table in document.tables("changeovers"):
        entry = document.read(ChangeoverTable, keys, table, scope)
        if entry is None:
            continue
        if owner := scope.claim("changeover", *map(frozenset, (entry.machine, entry.before, entry.to))):
            document.fault(keys, f"has the same machine and products as {owner}; remove one of them")
            continue
        if idle := idle_one(entry.machine, line):
            document.fault((*keys, "machine"), f"names {idle}, so it has no changeover; remove it")
        rules.append(
            Changeover(tuple(working_named(entry.machine, line)), entry.before, entry.to, entry.time)
        )
        doubt_shadowed_stage(document, keys, line, entry.machine)
        before, after = (
            {name for rank, name in side if rank is Rank.PRODUCT} for side in (entry.before, entry.to)
        )
        if entry.time and before & after and len(before | after) > 1:
            sentence = (
                f"has {min(before & after)!r} in both `from` and `to`, so it also holds between two parts of "
                "that product; if it should not, give these products a family, and name that"
            )
            document.doubt(keys, sentence)
        if shadowed := [name for name in before | after if fold(name) in families]:
            sentence = f"{min(shadowed)!r} is read as the product, and not as the family; rename one of them"
            document.doubt(keys, sentence)
    # A time of 0 matters only as an exception to a broader rule.
    broad = any(
        rule.time and min(g.rank for g in (*rule.before, *rule.after)) < Rank.PRODUCT for rule in rules
    )
    return tuple(rule for rule in rules if rule.time or broad)
