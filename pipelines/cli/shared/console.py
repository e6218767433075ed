"""The console, with progress on standard error: plain lines for a log, one bar at a terminal.

The bar follows the log. A record's `progress` is a pair: "expected" with the seconds that each
target may take, or "started", "finished" or "needless" with a list of targets.
"""

import io
import logging
import os
import sys
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from assets.workers.process import PACKAGES

# Until this many expected seconds of work are done, the machine's pace is mostly taken on trust.
_TRUSTED_SECONDS = 30.0
# What these say passes with the bar. What others say stays on the screen.
_PASSING = ("pipelines.refresh.stages", "pipelines.deployment.cluster", "assets.fits.fitting")


def write_for_programs() -> None:
    """Standard output as UTF-8, whatever the console's code page."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")


@contextmanager
def showing_progress() -> Iterator[None]:
    handler = progress_handler(sys.stderr)
    loggers = [logging.getLogger(name) for name in PACKAGES]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.DEBUG)
        logger.addHandler(handler)
    try:
        yield
    finally:
        handler.flush()
        for logger, level in zip(loggers, levels, strict=True):
            logger.removeHandler(handler)
            logger.setLevel(level)


def progress_handler(stream: TextIO) -> logging.Handler:
    if stream.isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
        return _Bar(stream)
    return _Lines(stream)


class _Lines(logging.StreamHandler):
    def __init__(self, stream: TextIO) -> None:
        super().__init__(stream)
        self.setLevel(logging.INFO)
        self.setFormatter(logging.Formatter("%(asctime)s  %(message)s", "%H:%M:%S"))
        self.addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """A sampler's rounds do not say which of the fits in hand they belong to."""
    return record.levelno > logging.INFO or not record.name.startswith("models")


class Work:
    """The fits that are still to be made, and how long they will take at the pace so far."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.waiting: dict[Hashable, float] = {}
        self.in_hand: list[Hashable] = []
        self._clock, self._done = clock, 0.0
        self._began = self._last_finish = clock()

    def note(self, event: str, targets: Any) -> None:
        if event == "expected":
            self.waiting |= targets
            self._began = self._last_finish = self._clock()
        elif event == "started":
            self.in_hand += targets
        else:
            self.in_hand = [target for target in self.in_hand if target not in targets]
            seconds = sum(self.waiting.pop(target, 0.0) for target in targets)
            if event == "finished":
                self._done, self._last_finish = self._done + seconds, self._clock()

    @property
    def share_done(self) -> float:
        return self._done / (self._done + sum(self.waiting.values()) or 1)

    @property
    def seconds_left(self) -> float:
        spent = self._last_finish - self._began
        pace = (spent + _TRUSTED_SECONDS) / (self._done + _TRUSTED_SECONDS)
        whole = pace * sum(self.waiting.values())
        return max(whole - (self._clock() - self._last_finish), whole / 4)

    def in_words(self) -> str:
        count, seconds = len(self.waiting), self.seconds_left
        left = f"{seconds / 60:.0f} min" if seconds >= 90 else f"{5 * (seconds // 5 + 1):.0f} s"
        return f"{count:,} {'fit' if count == 1 else 'fits'} to go, about {left}"


class _Bar(logging.Handler):
    """Messages are printed above the bar, which is gone when the work is."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self.addFilter(_is_news)
        self._stream, self._work, self._stage = stream, Work(), ""
        self._live: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        from rich.text import Text

        if record.levelno > logging.INFO or record.name not in _PASSING:
            if self._live:
                self._live.console.print(Text(record.getMessage()))
            else:
                print(record.getMessage(), file=self._stream)
            return
        if progress := getattr(record, "progress", None):
            self._work.note(*progress)
        else:
            self._stage = record.getMessage()
        if self._live is None:
            self._start()

    def flush(self) -> None:
        """Take the bar away, so that something else can be printed."""
        live, self._live = self._live, None
        if live:
            live.stop()

    def _start(self) -> None:
        from rich.console import Console
        from rich.live import Live

        self._live = Live(
            console=Console(file=self._stream),
            get_renderable=self._line,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._live.start(refresh=True)

    def _line(self) -> Any:
        from rich.progress_bar import ProgressBar
        from rich.table import Column, Table
        from rich.text import Text

        work = self._work
        # Another thread draws the line while this one may be changing the work.
        waiting, in_hand = bool(work.waiting), work.in_hand[:]
        doing = self._stage
        if in_hand:
            doing = f"{in_hand[0]}{', among others' if in_hand[1:] else ''}"
        line = Table.grid(
            Column(no_wrap=True),
            Column(no_wrap=True),
            Column(no_wrap=True, overflow="ellipsis", ratio=1),
            padding=(0, 1),
            expand=True,
        )
        line.add_row(
            ProgressBar(1 if waiting else None, work.share_done, width=12),
            Text(f"{work.in_words()}:" if waiting else ""),
            Text("".join(letter if letter.isprintable() else " " for letter in doing)),
        )
        return line


def clear_progress() -> None:
    for handler in logging.getLogger("pipelines").handlers:
        handler.flush()
