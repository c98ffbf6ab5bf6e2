"""A compiled kernel as it is stored, and what it depends on."""

import platform
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

_SETTINGS = ("NUMBA_BOUNDSCHECK", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_OPT")
_PROCESSOR_FACTS = ("model name", "flags", "Features", "CPU implementer", "CPU part", "cpu", "isa")


class Code(NamedTuple):
    results: str
    """How the kernel leaves them, as a format of `struct`."""
    object_file: bytes

    def to_bytes(self) -> bytes:
        return self.results.encode() + b"\n" + self.object_file

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        results, _, object_file = stored.partition(b"\n")
        return cls(results.decode(), object_file)


def target(environment: Mapping[str, str]) -> str:
    """What machine code depends on beside its source: the processor, and the compiler's settings."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    processor = sorted({line for line in lines if line.partition(":")[0].strip() in _PROCESSOR_FACTS})
    settings = [environment.get(name) for name in _SETTINGS]
    # Where the processor is unknown, the code is good only for this very PC.
    return repr((platform.machine(), processor or platform.node(), settings))
