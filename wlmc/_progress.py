"""A progress bar for long calls, shown only on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Takes the fraction done and a few words.
Report = Callable[[float, str], None]

_DELAY = 0.5


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def progress_bar(title: str) -> Iterator[Report]:
    """The bar appears once the call has taken half a second, and is wiped at the end."""
    start = time.monotonic()
    visible = on_terminal()
    draw: Report | None = None

    def report(fraction: float, note: str) -> None:
        nonlocal draw
        if visible and time.monotonic() - start > _DELAY:
            draw = draw or _open_bar(title, stack)
            draw(fraction, note)

    with ExitStack() as stack:
        yield report


def _open_bar(title: str, stack: ExitStack) -> Report:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
    )
    task = stack.enter_context(bar).add_task(title, total=1.0, note="")
    return lambda fraction, note: bar.update(task, completed=min(fraction, 1.0), note=note, refresh=True)
