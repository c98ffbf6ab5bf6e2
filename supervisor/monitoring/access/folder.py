"""Folders in the state directory that stay the service's own, whoever writes to them."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

_TOP = "monitoring"


@dataclass(frozen=True)
class Folder:
    state_dir: Path
    name: str

    @property
    def path(self) -> Path:
        return self.state_dir / _TOP / self.name

    def files(self) -> list[Path]:
        try:
            return sorted(path for path in self.path.iterdir() if not path.name.startswith("."))
        except FileNotFoundError:
            return []

    def write(self, name: str, content: bytes, mode: int = 0o640) -> None:
        """All or nothing, so that the server never reads half a file."""
        draft = f".{secrets.token_hex(8)}"
        with self._opened() as folder:
            descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600, dir_fd=folder)
            try:
                with os.fdopen(descriptor, "wb") as stream:
                    _hand_over(descriptor, os.fstat(folder), mode)
                    stream.write(content)
                    stream.flush()
                    os.fsync(descriptor)
                os.replace(draft, name, src_dir_fd=folder, dst_dir_fd=folder)
            except OSError:
                os.unlink(draft, dir_fd=folder)
                raise
            os.fsync(folder)

    def remove(self, name: str) -> None:
        with self._opened() as folder, suppress(FileNotFoundError):
            os.unlink(name, dir_fd=folder)
            os.fsync(folder)

    @contextmanager
    def _opened(self) -> Iterator[int]:
        """Follows no link below the state directory: root must not be led to write elsewhere."""
        opened = [os.open(self.state_dir, os.O_DIRECTORY)]
        try:
            model = os.fstat(opened[0])
            for name in (_TOP, self.name):
                try:
                    os.mkdir(name, 0o700, dir_fd=opened[-1])
                    is_new = True
                except FileExistsError:
                    is_new = False
                opened.append(os.open(name, os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=opened[-1]))
                if is_new:
                    # Without the set-group-id bit, which a hardened service may not set.
                    _hand_over(opened[-1], model, stat.S_IMODE(model.st_mode) & 0o770)
            yield opened[-1]
        finally:
            for descriptor in opened:
                os.close(descriptor)


def _hand_over(descriptor: int, model: os.stat_result, mode: int) -> None:
    made = os.fstat(descriptor)
    owner = model.st_uid if os.geteuid() == 0 else made.st_uid
    if (owner, model.st_gid) != (made.st_uid, made.st_gid):
        try:
            os.fchown(descriptor, owner, model.st_gid)
        except PermissionError:
            mode &= 0o700  # It keeps another group, which has no business with it.
    os.fchmod(descriptor, mode)
