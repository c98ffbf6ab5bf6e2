import pytest

from tests.control.bench import Bench


@pytest.fixture
def bench(tmp_path):
    """Makes a `Bench` from a plant file's text."""
    made = []

    def make(text, **options):
        made.append(Bench(tmp_path, text, **options))
        return made[-1]

    yield make
    for one in made:
        one.journal.close()
