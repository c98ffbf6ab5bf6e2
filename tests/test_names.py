"""One name, one thing."""

import ast
from collections import defaultdict
from pathlib import Path

SOURCE = Path(__file__).parent.parent / "supervisor"
FACES = ("api.py", "monitoring/web/api/", "monitoring/web/problems.py", "remote/commands.py")
"""These name what they show to programs after the thing itself, and their names are promised."""


def types_in(path):
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.AnnAssign) and ast.unparse(node.annotation) == "TypeAlias":
            yield node.target.id


def test_no_two_modules_share_the_name_of_a_type():
    places = defaultdict(list)
    for path in SOURCE.rglob("*.py"):
        place = path.relative_to(SOURCE).as_posix()
        if not place.startswith(FACES):
            for name in types_in(path):
                places[name].append(place)
    assert "Part" in places
    assert {name: each for name, each in places.items() if len(each) > 1 and not name.startswith("_")} == {}
