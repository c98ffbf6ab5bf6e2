"""The links of machines that make a lot by themselves: what the plant file takes, and what a watch finds."""

import pytest
from pydantic import ValidationError

from supervisor.files.plant.links.modbus import ModbusTable
from supervisor.links.modbus.registers import words_of
from supervisor.links.watching import Trace
from supervisor.model.wiring.links import Register
from supervisor.model.wiring.signals import Signals
from supervisor.model.wiring.tags import STANDARD_TAGS

ELEVEN = {tag: 2 * k for k, tag in enumerate(STANDARD_TAGS)}


def link(tmp_path, **keys):
    return ModbusTable(host="127.0.0.1", numbering="from_0", **keys).link(tmp_path / "line.toml")


def bits(signals, **keys):
    return {"handshake": "bits", "registers": {name: 2 * k for k, name in enumerate(signals.split())}, **keys}


def test_quantity_and_good_lie_at_their_registers_and_move_with_the_rest(tmp_path):
    words = words_of(link(tmp_path, quantity=True), {"quantity": 70_000, "good": 3})
    assert {register.address: word for register, word in words.items()} == {7: 1, 8: 4464, 19: 0, 20: 3}
    assert link(tmp_path, quantity=True, first_register=100).place("good") == Register("holding", 119)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"quantity": True, "registers": ELEVEN}, "has the tags quantity and good there"),
        ({"registers": ELEVEN | {"quantity": 40}}, "the table lacks good"),
        ({"counts": "pieces"}, 'counts has no meaning without handshake = "bits"'),
        (bits("start count", start_on="run", quantity=True), "needs the counter handshake"),
        (bits("start busy", start_on="run"), "the table lacks count"),
        (bits("start count done", start_on="run"), "done has no meaning"),
        (bits("start count", start_on="run", start_held=True), "remove start_held"),
        (bits("start count"), "needs start_on"),
        (bits("start busy", start_on="edge", counts="pieces"), "counts has no meaning without count"),
        (bits("start busy count scrap_count", start_on="edge"), "map reject"),
        (bits("count", start_on="run"), "the table lacks start"),
        (bits("busy"), "or count alone for a machine that people start"),
        (bits("count recipe"), "since nothing is written"),
        (bits("count reject"), "map scrap_count"),
        (bits("count", rewrite_every="1s"), "only watched"),
        (bits("count", read_back={"start": False}), "only watched"),
    ],
)
def test_a_link_that_cannot_work_is_refused_with_its_remedy(tmp_path, keys, words):
    with pytest.raises(ValidationError, match=words):
        link(tmp_path, **keys)


def test_a_watch_sees_that_a_count_is_of_pieces(tmp_path):
    trace = Trace(link(tmp_path, **bits("count")))
    assert list(trace.findings()) == ["`count` never rose; if the machine ran, check its address"]
    told = [trace.read(Signals(count=count), 0) for count in (40, 48, 48, 56)]
    assert told == ["count 40", "count 40 -> 48", None, "count 48 -> 56"]
    assert list(trace.findings()) == [
        "`count` rose 2 times, by 16 in all",
        '`count` never rose by less than 8; if it counts pieces, write counts = "pieces"',
    ]
