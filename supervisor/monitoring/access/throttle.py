"""Limits how fast passwords can be guessed."""

_SPAN_S = 60.0
_FROM_ONE_CLIENT = 5
_FROM_ALL = 60


class Throttle:
    """A try counts as failed from its start, so that many at once gain nothing."""

    def __init__(self) -> None:
        self._failures: list[tuple[float, str]] = []

    def begin(self, client: str, now: float) -> float:
        """How long this client must wait. 0 lets it try."""
        self._failures = failures = [failure for failure in self._failures if failure[0] > now - _SPAN_S]
        own = [failure for failure in failures if failure[1] == client]
        for counted, most in ((own, _FROM_ONE_CLIENT), (failures, _FROM_ALL)):
            if len(counted) >= most:
                return counted[0][0] + _SPAN_S - now
        failures.append((now, client))
        return 0

    def forgive(self, client: str) -> None:
        """Only the try that worked: one known password must not buy guesses at others."""
        if own := [failure for failure in self._failures if failure[1] == client]:
            self._failures.remove(own[-1])
