"""The daemon's look at its files, with the slow work done in place."""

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
