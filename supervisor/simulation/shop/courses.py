"""What a recipe can mean. Steps may share one, and an edit of the plant file may give it to another."""

from collections import defaultdict
from itertools import takewhile
from typing import NamedTuple

from supervisor.model.names import fold
from supervisor.model.shop.line import Line
from supervisor.model.shop.routes import Route, Step, Way, is_from_times

_MOST_OUTDATED = 20
"""For each recipe."""


class Course(NamedTuple):
    """A product's route, as one reading of the plant file had it."""

    product: str
    recipe: int
    route: Route

    def recipe_at(self, step: int) -> int:
        return self.route[step].recipe or self.recipe

    def steps_on(self, machine: int, recipe: int | None = None) -> list[int]:
        """The steps for which this machine would be started."""
        return [
            index
            for index, step in enumerate(self.route)
            if step.time_on(machine) and recipe in (None, self.recipe_at(index))
        ]

    def passes_after(self, step: int, machine: int) -> list[Step]:
        """The steps right after this one that take no time on this machine."""
        return list(takewhile(lambda later: later.time_on(machine) == 0, self.route[step + 1 :]))


class Courses:
    def __init__(self, line: Line) -> None:
        self._by_recipe: dict[int, list[Course]] = {}
        self.update(line)

    def update(self, line: Line) -> None:
        """A part may have entered unseen just before an edit, so a cell's earlier routes stay known."""
        self._line = line
        self._present = [self.of(product.name) for product in line.products]
        by_recipe = defaultdict(list)
        for course in self._present:
            for recipe in {course.recipe_at(step) for step in range(len(course.route))}:
                by_recipe[recipe].append(course)
        for recipe, courses in by_recipe.items():
            present = set(courses)
            before = self._by_recipe.get(recipe, []) if line.has_routes else []
            outdated = [course for course in before if course not in present]
            self._by_recipe[recipe] = courses + outdated[:_MOST_OUTDATED]

    def of(self, product: str) -> Course:
        name, line = self.spelling(product), self._line
        return Course(name, line.product_named[name].recipe, line.route_of(name))

    def spelling(self, product: str) -> str:
        """As the plant file has it now."""
        known = self._line.product_folded.get(fold(product))
        return known.name if known else product

    def lot_of(self, product: str) -> int | None:
        """The most pieces that one of its parts enters with, if the plant file says."""
        known = self._line.product_named.get(self.spelling(product))
        return known.lot if known else 1

    def with_recipe(self, recipe: int) -> list[Course]:
        """The newest first."""
        return self._by_recipe.get(recipe, [])

    def edited(self, course: Course) -> Course:
        """On a line without routes, new times hold for the parts under way too."""
        name, line = self.spelling(course.product), self._line
        if line.has_routes or not is_from_times(course.route) or name not in line.product_named:
            return course
        return course._replace(route=line.route_of(name))

    def ways(self, machine: int, recipe: int) -> list[Way]:
        """Of the steps that this machine has with this recipe. An unknown recipe stands for all."""
        known = self.with_recipe(recipe)
        newest = {course.product: course for course in reversed(known or self._present)}
        ways = (
            course.route[step].way_on(machine)
            for course in newest.values()
            for step in course.steps_on(machine, recipe if known else None)
        )
        return [way for way in ways if way]
