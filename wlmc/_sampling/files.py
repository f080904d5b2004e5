"""Writing files so that a kill or a full disk leaves the old ones whole, and locking folders."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout


def write_atomically(path: Path, content: bytes, keep_as: Path | None = None) -> None:
    """Writes aside, then renames. The file that is replaced moves to `keep_as`, if given."""
    aside = path.with_name(f".{path.name}.partial")
    try:
        with aside.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if keep_as is not None and path.exists():
            path.replace(keep_as)
        aside.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if aside.is_file():
            aside.unlink()


def write_manifest(path: Path, content: dict[str, Any]) -> None:
    """Written twice: the checkpoints are worthless without it."""
    for name in (_spare(path), path):
        write_atomically(name, json.dumps(content, indent=1).encode())


def read_manifest(path: Path, newest_format: int) -> dict[str, Any] | None:
    copies = [name for name in (path, _spare(path)) if name.exists()]
    for name in copies:
        try:
            content = dict(json.loads(name.read_bytes()))
            version = int(content["format_version"])
        except (ValueError, TypeError, KeyError):
            continue
        require_format(name, version, newest_format)
        return content
    if copies:
        raise ValueError(f"{path} is damaged, and so is its spare copy; use another folder")
    return None


def require_format(path: Path, version: int, newest: int) -> None:
    if version > newest:
        raise ValueError(f"{path} has format version {version}, which only a newer wlmc can read")


def _spare(path: Path) -> Path:
    return path.with_name(f"{path.name}.spare")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Holds the folder for this process. The system lets go of it however the process ends."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, but a folder is needed")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0.3)  # long enough to outlast a look by `is_locked`
    except Timeout:
        raise ValueError(
            f"another process is running in {folder}; wait for it, or use another folder"
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_locked(folder: Path) -> bool:
    try:
        with FileLock(folder / ".lock", timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False
