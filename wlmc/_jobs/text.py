"""From the bytes of a job file, as editors really save them, to its table of keys."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

MAX_BYTES = 1 << 20

# UTF-32's marks begin like UTF-16's, so they come first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What word processors make of quotes, minus signs and spaces. No value is free text.
_TYPOGRAPHY = str.maketrans("“”„‘’−–\u00a0\u202f", '"""\'\'--  ', "\ufeff\u200b\x1a")
_COMMA_ADVICE = (
    "has a decimal comma or a thousands comma. Write 1.5 and 1_000_000, and [1, 5] for two numbers"
)


def read_table(path: Path) -> dict[str, Any]:
    """The file's contents, with all keys in lower case."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read the job file: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise ValueError("a job file may have at most 1 MiB")
    lines = [_tidy(line) for line in re.split(r"\r*\n|\r", _decode(raw).translate(_TYPOGRAPHY))]
    for number, line in enumerate(lines, 1):
        if _has_decimal_comma(line):
            raise ValueError(f"line {number}, `{line.strip()}`, {_COMMA_ADVICE}")
    try:
        return dict(_lower_keys(tomllib.loads("\n".join(lines))))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        quoted = f": {lines[int(place[1]) - 1].strip()[:80]!r}" if place else ""
        raise ValueError(f"not valid TOML: {error}{quoted}") from None
    except RecursionError:
        raise ValueError("not a job file: its lists are nested too deeply") from None


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw.count(0) > len(raw) / 4:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Keys and values are ASCII, so only comments depend on which code page this is.
        return raw.removeprefix(codecs.BOM_UTF8).decode(encoding or "cp1252", errors="replace")


def _tidy(line: str) -> str:
    """Drops the comment, and puts TOML's bare words in lower case."""
    return re.sub(r"(?i)\b(true|false|inf|nan)\b", lambda word: word[0].lower(), line.partition("#")[0])


def _has_decimal_comma(line: str) -> bool:
    if re.match(r"""[^=\[{]*=\s*["']?[-+]?\d[\d.]*,\d""", line):
        return True
    # In a list of real numbers, [1,5] would pass as two whole ones.
    values = re.match(r"(?i)\s*(beta|a[_-]t|spacing)\s*=\s*\[([^\]]*)", line)
    return values is not None and re.search(r"(?<![\d.eE-])\d+,\d+(?![\d.eE])", values[2]) is not None


def _lower_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    lowered: dict[str, Any] = {}
    for key, item in value.items():
        name = "L" if normal_name(key) == "l" else normal_name(key)
        if isinstance(lowered.get(name), list) and name == "states":
            raise ValueError("the states are split between spellings of [[states]], which hides their order")
        if name in lowered:
            raise ValueError(f"the key {name} is given twice, in different letter case")
        lowered[name] = _lower_keys(item)
    return lowered


def normal_name(name: str) -> str:
    return re.sub(r"[-\s]", "_", name.strip().lower())
