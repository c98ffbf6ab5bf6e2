"""When a PLC is read, around the end that its operation should have."""

from itertools import pairwise

import pytest

from supervisor.daemon.polling import closer_look_s

POLL_S = 0.02


def reads_around_the_end():
    """In seconds from that end."""
    moments = [-10 * POLL_S]
    while moments[-1] < 3 * POLL_S:
        moments.append(moments[-1] + min(POLL_S, closer_look_s(-moments[-1], POLL_S)))
    return moments


def test_an_end_on_time_is_seen_within_a_twentieth_of_a_poll():
    assert min(moment for moment in reads_around_the_end() if moment >= 0) <= POLL_S / 20


def test_an_end_within_a_poll_of_its_time_is_seen_within_a_fifth_of_one():
    gaps = [later - one for one, later in pairwise(reads_around_the_end()) if abs(one) < POLL_S]
    assert max(gaps) == pytest.approx(POLL_S / 5)


def test_the_closer_look_costs_a_plc_few_reads():
    assert sum(abs(moment) <= POLL_S for moment in reads_around_the_end()) <= 23
