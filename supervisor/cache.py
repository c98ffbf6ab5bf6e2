"""Keeps on disk what takes long to make, and can always be made again."""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from importlib.util import source_hash
from pathlib import Path

_UNUSED_S = 30 * 24 * 3600


def digest(data: bytes) -> str:
    """Python's own hash of source files. hashlib would load all of OpenSSL into the planner."""
    return source_hash(data).hex()


def fingerprint(sources: Iterable[Path]) -> str:
    return digest(" ".join(digest(source.read_bytes()) for source in sorted(sources)).encode())


def read(file: Path) -> bytes | None:
    """None also if it is damaged, as by a power cut."""
    try:
        checksum, _, body = file.read_bytes().partition(b"\n")
    except OSError:
        return None
    return body if checksum == digest(body).encode() else None


def write(file: Path, body: bytes) -> None:
    """A full disk must not stop a line, so a failure only means that it is made again next time."""
    draft = file.with_suffix(f".{os.getpid()}")
    with contextlib.suppress(OSError):
        try:
            draft.write_bytes(digest(body).encode() + b"\n" + body)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


def cache_folder(kind: str, version: str, environment: Mapping[str, str]) -> Path | None:
    """The first place that can be written, if any. Never a shared temporary folder: the cache is code."""
    for root in _roots(environment):
        folder = root / f"fms-{kind}-{version}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        with contextlib.suppress(OSError):
            os.utime(folder)
            for other in root.glob(f"fms-{kind}-*"):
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
