"""The daemon's look at its files, with the slow work done in place."""

import os
from contextlib import contextmanager
from unittest.mock import patch
from zlib import crc32

from supervisor.daemon import reloading
from supervisor.model.errors import InputError
from supervisor.model.ticks import SECOND


def follow_files(core, intake, now, *, asked=False):
    """What was chosen, if the files had news or a person asked."""
    if asked:
        intake.hurry(now / SECOND)
    news = asked or intake.has_news(now / SECOND)
    if not (news or reloading.has_waited_enough(core, intake)):
        return None
    was_waiting = intake.waiting is not None
    steps = reloading.choose(core, intake, lambda: now, now / SECOND, only_waiting=not news)
    try:
        work = next(steps)
        while True:
            try:
                result = work()
            except InputError as error:
                work = steps.throw(error)
            else:
                work = steps.send(result)
    except StopIteration as end:
        reloading.take(core, intake, end.value, was_waiting, now)
        return end.value


def first_choice(intake, stored, now):
    intake.recall(stored)
    choice = reloading.first_offer(intake, stored, now, now / SECOND)
    if choice.offer is None:
        raise InputError(*choice.faults)
    return choice


def save(path, text):
    """Virtual time is too quick for the file system's clock, so each version gets a new file."""
    draft = path.with_name("draft")
    draft.write_text(text)
    draft.replace(path)


def save_at(path, text, now):
    path.write_text(text)
    os.utime(path, ns=(now * 1000, now * 1000))


@contextmanager
def files_on_virtual_time(time):
    """A daemon that starts asks how long a file has rested. By the real clock no week would replay alike."""

    def mark(path):
        return (path.stat().st_mtime_ns, crc32(path.read_bytes()), 0) if path.exists() else None

    def age_s(mark):
        return max(0.0, time.now / SECOND - mark[0] / 1e9) if mark else 0.0

    with patch.multiple("supervisor.daemon.intake", _mark=mark, _age_s=age_s):
        yield
