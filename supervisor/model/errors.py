"""The error that means "fix your input"."""


class InputError(ValueError):
    """Bad input. Each fault is one sentence that names the place, the cause and the remedy."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)
