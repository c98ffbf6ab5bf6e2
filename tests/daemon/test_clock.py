from supervisor.control.records import Anchor, LineRecord, PartOnLine, Stored
from supervisor.daemon.clock import resumed
from supervisor.model.shop.orders import Part

STORED = Stored(
    line=LineRecord(skew=30),
    anchor=Anchor("boot 1", monotonic=100, line=5_000, speed=2),
    on_line=(PartOnLine(Part("pane-1", 1, "pane"), 1, 1, (0,), starts=(5_010,), ends=(5_050,)),),
)


def test_within_one_boot_the_wall_clock_does_not_matter():
    assert resumed(STORED, "boot 1", at=150, wall=0, speed=1) == Anchor("boot 1", 150, 5_100, 1)


def test_after_a_reboot_the_wall_clock_says_how_long_it_took():
    assert resumed(STORED, "boot 2", at=7, wall=9_030, speed=1).line == 9_000


def test_a_wall_clock_that_was_reset_does_not_take_the_line_back():
    assert resumed(STORED, "boot 2", at=7, wall=0, speed=1).line == 5_050
