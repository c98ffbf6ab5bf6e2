"""A lot's operation is a number of cycles. It may stand still between two of them, for a window."""

from collections.abc import Iterator, Sequence

from supervisor.model.shop.windows import Window, fit, next_window
from supervisor.model.ticks import Ticks


def stretches(
    windows: Sequence[Window], since: Ticks, cycle: Ticks, count: int
) -> Iterator[tuple[Ticks, Ticks]]:
    """The spans in which this many cycles are made, each as early as it fits. The work of finding them grows
    with the windows, and not with the cycles."""
    while count > 0:
        start, end = fit(windows, since, cycle)
        window, more = next_window(windows, end), count - 1
        if window is not None:
            more = min(more, max(0, window.start - end) // cycle)
        since, count = end + more * cycle, count - 1 - more
        yield start, since


def end_of_cycles(windows: Sequence[Window], since: Ticks, cycle: Ticks, count: int) -> Ticks:
    return max([since, *(end for _, end in stretches(windows, since, cycle, count))])
