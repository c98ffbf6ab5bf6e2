"""A backup's format: a tar file, compressed with gzip, whose checksum covers all of it."""

import gzip
import shutil
import tarfile
import zlib
from pathlib import Path, PurePosixPath
from typing import BinaryIO

_MARK = "fms-supervisor backup 1"
_UNREADABLE = (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError)


def pack(folder: Path, stream: BinaryIO) -> None:
    with tarfile.open(
        fileobj=stream, mode="w:gz", compresslevel=6, pax_headers={"comment": _MARK}
    ) as archive:
        for entry in sorted(folder.iterdir()):
            archive.add(entry, entry.name)


def is_archive(file: Path) -> bool:
    try:
        with tarfile.open(file, "r:gz") as archive:
            return archive.pax_headers.get("comment") == _MARK
    except _UNREADABLE:
        return False


def unpack(file: Path, into: Path) -> None:
    """Raises ValueError if it is damaged. Not tarfile's own way, which before 3.11.4 writes anywhere."""
    folders = {PurePosixPath(): 0o700}
    try:
        with gzip.open(file) as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
            for member in archive:
                name = PurePosixPath(member.name)
                if name.parent not in folders or name.name in ("", ".."):
                    raise ValueError(f"{member.name!r} has no place in a state directory")
                if member.isdir():
                    (into / name).mkdir()
                    folders[name] = member.mode & 0o777
                elif member.issym():
                    (into / name).symlink_to(member.linkname)
                elif member.isfile() and (content := archive.extractfile(member)):
                    with (into / name).open("xb") as target:
                        shutil.copyfileobj(content, target)
                    (into / name).chmod(member.mode & 0o777)
                else:
                    raise ValueError(f"{member.name!r} is neither a file nor a folder")
            while stream.read(1 << 16):  # The checksum comes last.
                pass
    except (*_UNREADABLE, FileExistsError) as error:
        raise ValueError(str(error)) from None
    for name, mode in reversed(folders.items()):
        (into / name).chmod(mode)
