"""Finds the folder for compiled code."""

import contextlib
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

_UNUSED_S = 30 * 24 * 3600


def fingerprint(sources: Iterable[Path]) -> str:
    """numba checks only the file of the function called, and would miss a change in one that it calls."""
    digest = hashlib.sha256()
    for source in sorted(sources):
        digest.update(hashlib.sha256(source.read_bytes()).digest())
    return digest.hexdigest()[:16]


def cache_folder(version: str, environment: Mapping[str, str]) -> Path | None:
    """The first place that can be written, if any. Never a shared temporary folder: the cache is code."""
    for root in _roots(environment):
        folder = root / f"fms-kernels-{version}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        with contextlib.suppress(OSError):
            os.utime(folder)
            for other in root.glob("fms-kernels-*"):
                if time.time() - other.stat().st_mtime > _UNUSED_S:
                    shutil.rmtree(other, ignore_errors=True)
        return folder
    return None


def _roots(environment: Mapping[str, str]) -> Iterator[Path]:
    for chosen in (environment.get("NUMBA_CACHE_DIR"), environment.get("CACHE_DIRECTORY", "").split(":")[0]):
        if chosen:
            yield Path(chosen).absolute()
    home = environment.get("HOME") or os.path.expanduser("~")  # noqa: PTH111 (Path.home raises without one)
    for base in (Path(environment.get("XDG_CACHE_HOME", "")), Path(home, ".cache")):
        if base.is_absolute():
            yield base / "fms-supervisor"
