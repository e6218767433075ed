"""The figures of a report: drawn once, embedded in the page, and saved with a title."""

import base64
import contextlib
import re
import textwrap
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from html import escape
from pathlib import Path

from assets.reports.assessment.shared.blocks import Block
from assets.reports.figures.charts import Chart
from assets.reports.shared.words import printable
from assets.store.atomic import replacing
from assets.store.cache import fingerprint
from assets.store.study import Study
from assets.workers.pool import WORKERS
from assets.workers.process import Crash

_ABOVE, _LINE = 26, 12


class Figures:
    """A drawing is kept under its chart's hash, so marking a result out of date redraws nothing."""

    def __init__(self, study: Study, slugs: Mapping[str, str]) -> None:
        self._slugs = slugs
        self.files: dict[str, str] = {}
        self._simulated = study.settings.simulated
        self._folder = study.store / "reports" / "drawings"
        self._used: set[Path] = set()

    def drawing(self, chart: Chart) -> str:
        path = self._path(chart)
        self._used.add(path)
        if not path.exists():
            _draw(chart, path)
        return path.read_text(encoding="utf-8")

    def draw_side_by_side(self, charts: Iterable[Chart]) -> None:
        """Only where a run has workers at hand. A chart that fails here fails again in its turn."""

        def attempt(chart: Chart) -> None:
            with contextlib.suppress(Crash):
                WORKERS.call(_draw, chart, self._path(chart))

        if WORKERS.running > 1:
            with ThreadPoolExecutor(WORKERS.running) as threads:
                list(threads.map(attempt, [c for c in charts if not self._path(c).exists()]))

    def _path(self, chart: Chart) -> Path:
        return self._folder / f"{fingerprint(repr(chart))}.svg"

    def picture(self, block: Block) -> str:
        """The block's chart as a data address. Its file joins `files`."""
        assert block.chart
        assert block.fit
        svg = self.drawing(block.chart)
        name = f"figures/{block.chart.name}-{self._slugs[block.fit.scope]}.svg"
        self.files[name] = self._captioned(svg, block)
        return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()

    def forget_unused(self) -> None:
        for path in set(self._folder.glob("*.svg")) - self._used:
            path.unlink()

    def _captioned(self, svg: str, block: Block) -> str:
        """A file is read without its page, so it carries the page's warnings."""
        warnings = ["Simulated data"] * self._simulated + [mark.label for mark in block.marks]
        lines = textwrap.wrap(f"{block.text} {block.origin}.", 165)
        texts = [(-10, 12, "bold", "#1d2429", block.title)]
        root = re.match(r'<svg[^>]*viewBox="0 0 ([\d.]+) ([\d.]+)"[^>]*>', svg)
        assert root
        width, bottom = float(root[1]), round(float(root[2]))
        if warnings:
            bottom += _LINE
            texts.append((bottom, 9, "bold", "#a84300", " · ".join(dict.fromkeys(warnings))))
        for line in lines:
            bottom += _LINE
            texts.append((bottom, 8, "normal", "#56626b", line))
        height = _ABOVE + bottom + _LINE // 2
        labels = "".join(
            f'<text x="4" y="{y}" font-family="Arial, sans-serif" font-size="{size}" '
            f'font-weight="{weight}" fill="{colour}">{escape(printable(text))}</text>'
            for y, size, weight, colour, text in texts
        )
        return (
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'width="{width}pt" height="{height}pt" viewBox="0 {-_ABOVE} {width} {height}">'
            f'<rect y="{-_ABOVE}" width="{width}" height="{height}" fill="white"/>'
            f"{labels}{svg[root.end() :]}"
        )


def _draw(chart: Chart, path: Path) -> None:
    from assets.reports.figures.drawing import draw

    with replacing(path) as partial:
        partial.write_text(draw(chart), encoding="utf-8")
