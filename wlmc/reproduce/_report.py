"""One HTML page with every table and figure in it."""

import base64
from collections.abc import Sequence
from html import escape

_STYLE = """
body { font-family: sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.15em 0.7em; text-align: right; border-bottom: 1px solid #ddd }
th:first-child, td:first-child { text-align: left }
img { max-width: 100% }
"""


def section(
    title: str, header: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str], png: bytes | None
) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    parts = [f"<h2>{escape(title)}</h2>"]
    if png is not None:
        parts.append(
            f'<img alt="{escape(title)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        )
    parts += ["<table>", row("th", header), *(row("td", cells) for cells in rows), "</table>"]
    return "\n".join(parts + [f"<p>{escape(note)}</p>" for note in notes])


def page(summary: str, sections: Sequence[str]) -> bytes:
    title = "wlmc beside Chandrasekharan, Nguyen and Richardson"
    head = f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>'
    head += f"<style>{_STYLE}</style>"
    return "\n".join([head, f"<h1>{title}</h1><p>{escape(summary)}</p>", *sections, "</html>\n"]).encode()
