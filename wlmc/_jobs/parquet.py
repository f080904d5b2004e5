"""The only place that reads and writes parquet."""

import io
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from wlmc._sampling import files

FORMAT_VERSION = 1

T = TypeVar("T")
Columns: TypeAlias = Mapping[str, Sequence[Any] | np.ndarray]

_inherited_polars = False


def _note_fork() -> None:
    global _inherited_polars
    _inherited_polars = "polars" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def write(path: Path, columns: Columns) -> None:
    """The version is a column, because key-value metadata is lost when a file is written again."""
    path.parent.mkdir(parents=True, exist_ok=True)
    files.write_atomically(path, _fork_safely(_encode, columns))


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    write(path, {name: [row[name] for row in rows] for name in rows[0]})


def read(path: Path) -> dict[str, list[Any]]:
    columns = _fork_safely(_decode, path.read_bytes())
    versions = columns.pop("format_version", None)
    if not versions:
        raise ValueError(f"{path} is damaged, or is not a parquet file that wlmc wrote")
    files.require_format(path, versions[0], FORMAT_VERSION)
    return columns


def read_rows(path: Path) -> list[dict[str, Any]]:
    columns = read(path)
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _encode(columns: Columns) -> bytes:
    import polars as pl

    frame = pl.DataFrame(dict(columns), strict=False).cast({pl.Null: pl.Float64})
    content = io.BytesIO()
    frame.with_columns(format_version=FORMAT_VERSION).write_parquet(content)
    return content.getvalue()


def _decode(content: bytes) -> dict[str, list[Any]]:
    import polars as pl

    try:
        return pl.read_parquet(io.BytesIO(content)).to_dict(as_series=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return {}


def _fork_safely(function: Callable[[Any], T], argument: object) -> T:
    """Polars waits for ever on threads that a fork has left behind, so a child hands the work on."""
    if not _inherited_polars:
        return function(argument)
    program = "import pickle, sys; f, x = pickle.load(sys.stdin.buffer); pickle.dump(f(x), sys.stdout.buffer)"
    request = pickle.dumps((function, argument))
    reply: T = pickle.loads(subprocess.check_output([sys.executable, "-P", "-c", program], input=request))
    return reply
