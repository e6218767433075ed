"""What a workbook says about its cells beyond their values: merges, formats and formulas.

fastexcel reads the values and tells none of this. Rows count from 1 and columns from 0.
"""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from schemas.sources.vocabulary import MASS_UNITS, fold
from schemas.sources.words import AREA_UNITS, ERROR, UNCALCULATED

Place = tuple[int, int]
Merge = tuple[int, int, int, int]

_ZEROS = re.compile(r"0{2,}")
_UNITS = {*MASS_UNITS, *AREA_UNITS} - {"kg", "km2"}
_BUILT_IN = {"9": "0%", "10": "0.00%"}


@dataclass
class Formatting:
    """merges: first row, first column, last row, last column.
    shown: cells whose value misleads, with the text that stands for them.
    """

    merges: list[Merge] = field(default_factory=list)
    shown: dict[Place, str] = field(default_factory=dict)


class Workbook(Protocol):
    """loaded_at_once: the sheets that fastexcel loads on opening the file, wanted or not."""

    date_system: int
    loaded_at_once: list[str]

    def extent(self, sheet: str) -> Place:
        """The rows and columns up to the farthest value."""

    def formatting(self, sheet: str) -> Formatting: ...

    def text_cells(self, sheet: str) -> set[Place]: ...


def open_workbook(data: bytes, kind: str) -> Workbook:
    if kind == "xls":
        return _Xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    return _Ods(archive) if kind == "ods" else _Xlsx(archive)


def _attribute(tag: bytes, name: bytes) -> str | None:
    found = re.search(rb"[\s:]%s=([\"'])(.*?)\1" % name, tag)
    return html.unescape(found[2].decode("utf-8", "replace")) if found else None


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters))) - 1


def _suffix(text: str) -> str | None:
    """The percent sign or the unit with which a number format, or a number as shown, ends."""
    found = re.fullmatch(
        r"[-#\d,. \u00a0\u202f]+(%|[^\W\d]+[2²]?)",
        re.sub(r'["\\]', "", text.partition(";")[0]).strip(),
    )
    return found[1] if found and (found[1] == "%" or fold(found[1]) in _UNITS) else None


def _tells_more(code: str) -> bool:
    """Whether a number format shows what the bare number does not. A quoted % only labels it."""
    return bool(_ZEROS.fullmatch(code) or (_suffix(code) and not re.search(r'["\\] ?%', code)))


def _as_shown(number: Any, code: str) -> str | None:
    """A number with the zeros or the unit that its format gives it, but never rounded."""
    try:
        value = float(number)
    except (TypeError, ValueError):
        return None
    if suffix := _suffix(code):
        return f"{value * 100:.15g}%" if suffix == "%" else f"{value:.15g} {suffix}"
    digits = len(code)
    return f"{int(value):0{digits}}" if value.is_integer() and 0 <= value < 10**digits else None


class _Xlsx:
    """Its binary kin, xlsb, has none of these parts, and so shows no formatting."""

    _OPENING = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
    _CELL = re.compile(_OPENING.pattern + rb"(.*?)</(?:\w+:)?c>", re.DOTALL)
    _FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        self._book = self._part("xl/workbook.xml")
        links = self._tags(self._part("xl/_rels/workbook.xml.rels"), b"Relationship")
        targets = {_attribute(tag, b"Id"): _attribute(tag, b"Target") or "" for tag in links}
        self._paths = {
            _attribute(tag, b"name"): targets.get(_attribute(tag, b"id"), "").replace("\\", "/")
            for tag in self._tags(self._book, b"sheet")
        }
        self.date_system = 1904 if _attribute(self._book, b"date1904") in ("1", "true") else 1900
        self.loaded_at_once: list[str] = []

    def extent(self, sheet: str) -> Place:
        rows, letters = 0, set()
        for cell in self._OPENING.finditer(self._sheet(sheet)):
            letters.add(cell[1])
            rows = max(rows, int(cell[2]))
        return rows, max(map(_column, letters), default=-1) + 1

    def formatting(self, sheet: str) -> Formatting:
        xml = self._sheet(sheet)
        ranges = re.findall(rb'mergeCell ref="([A-Z]{1,3})(\d{1,9}):([A-Z]{1,3})(\d{1,9})"', xml)
        found = Formatting([(int(b), _column(a), int(d), _column(c)) for a, b, c, d in ranges])
        if not self._formats and not self._FORMULA.search(xml):
            return found
        results: dict[Place, bytes] = {}
        for place, opening, body in self._cells(xml):
            stored = re.search(rb"<(?:\w+:)?v>([^<]*)", body)
            value = stored[1] if stored else b""
            kind = _attribute(opening, b"t")
            if self._FORMULA.search(body):
                results[place] = value or (b"text" if kind in ("str", "inlineStr") else b"")
            code = self._formats.get(_attribute(opening, b"s") or "")
            if code and kind in (None, "n") and (text := _as_shown(value, code)):
                found.shown[place] = text
        # Some programs store 0 for every formula, and ask the spreadsheet to work them all out.
        asks = _attribute(self._book, b"fullCalcOnLoad") in ("1", "true")
        stand_ins = {b"", b"0"} if asks and set(results.values()) <= {b"", b"0"} else {b""}
        found.shown |= {at: UNCALCULATED for at, value in results.items() if value in stand_ins}
        return found

    def text_cells(self, sheet: str) -> set[Place]:
        cells = self._cells(self._sheet(sheet))
        return {at for at, opening, _ in cells if _attribute(opening, b"t") not in (None, "n")}

    @cached_property
    def _formats(self) -> dict[str, str]:
        """The number format of each style that tells more than the number."""
        styles = self._part("xl/styles.xml")
        formats = _BUILT_IN | {
            _attribute(tag, b"numFmtId"): code
            for tag in self._tags(styles, b"numFmt")
            if _tells_more(code := _attribute(tag, b"formatCode") or "")
        }
        used = re.search(rb"cellXfs\b.*cellXfs>", styles, re.DOTALL)
        numbers = (
            _attribute(tag, b"numFmtId") for tag in self._tags(used[0] if used else b"", b"xf")
        )
        return {str(style): formats[each] for style, each in enumerate(numbers) if each in formats}

    def _cells(self, xml: bytes) -> Iterator[tuple[Place, bytes, bytes]]:
        for cell in self._CELL.finditer(xml):
            yield (int(cell[2]), _column(cell[1])), xml[cell.start() : cell.start(3)], cell[3]

    def _sheet(self, sheet: str) -> bytes:
        return self._part("xl/" + self._paths.get(sheet, "").lstrip("/").removeprefix("xl/"))

    def _part(self, name: str) -> bytes:
        member = self._members.get(name.lower())
        return self._archive.read(member) if member else b""

    @staticmethod
    def _tags(xml: bytes, name: bytes) -> list[bytes]:
        return re.findall(rb"""<(?:\w+:)?%s\s(?:"[^"]*"|'[^']*'|[^>"'])*>""" % name, xml)


class _Ods:
    _TAG = re.compile(
        rb"""<table:(?:covered-)?table-(row|cell)(?=[\s/>])((?:"[^"]*"|'[^']*'|[^>"'])*)>"""
    )

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._head, *tables = archive.read("content.xml").split(b"<table:table ")
        self._tables = {_attribute(b" " + each[:2000], b"name") or "": each for each in tables}
        self.date_system = 1904 if re.search(rb'null-date [^>]*"1904-', self._head) else 1900
        self.loaded_at_once: list[str] = list(self._tables)

    def extent(self, sheet: str) -> Place:
        ends = [(rows[-1], columns[-1] + 1) for rows, columns, _, _ in self._cells(sheet)]
        return max((row for row, _ in ends), default=0), max((end for _, end in ends), default=0)

    def formatting(self, sheet: str) -> Formatting:
        found = Formatting()
        for rows, columns, opening, body in self._cells(sheet):
            if b"-spanned" in opening:
                down, across = (
                    self._count(opening, each + b"-spanned") for each in (b"rows", b"columns")
                )
                found.merges.append(
                    (rows[0], columns[0], rows[0] + down - 1, columns[0] + across - 1)
                )
            if text := self._shown(opening, body):
                found.shown |= {(row, column): text for row in rows for column in columns}
        return found

    def text_cells(self, sheet: str) -> set[Place]:
        return {
            (row, column)
            for rows, columns, opening, _ in self._cells(sheet)
            if b'value-type="string"' in opening
            for row in rows
            for column in columns
        }

    @staticmethod
    def _shown(opening: bytes, body: bytes) -> str | None:
        text = re.sub(rb"<[^>]*>", b"", body).decode("utf-8", "replace").strip()
        calculated = b"formula=" in opening
        if b'value-type="error"' in opening or (calculated and text.startswith(("#", "Err:"))):
            return text if text.startswith("#N") and len(text) <= 4 else ERROR
        if calculated and not text and b"value=" not in opening and b"value-type" not in opening:
            return UNCALCULATED
        if time := re.search(rb'time-value="PT(\d+)H(\d+)M', opening):
            return f"{int(time[1]):02}:{int(time[2]):02}"
        if b'value-type="percentage"' in opening:
            return _as_shown(_attribute(opening, b"value"), "0%")
        if b'value-type="float"' in opening and _suffix(text) not in (None, "%"):
            return _as_shown(_attribute(opening, b"value"), text)
        return text if b'value-type="float"' in opening and re.fullmatch(r"0\d+", text) else None

    def _cells(self, sheet: str) -> Iterator[tuple[range, range, bytes, bytes]]:
        """The rows and columns that each cell with content stands for, and its tag and content."""
        xml, rows, columns = self._tables.get(sheet, b""), range(1), range(0)
        for tag in self._TAG.finditer(xml):
            opening = tag[2]
            if tag[1] == b"row":
                rows = range(rows.stop, rows.stop + self._count(opening, b"rows-repeated"))
                columns = range(0)
                continue
            columns = range(columns.stop, columns.stop + self._count(opening, b"columns-repeated"))
            if rows and (b"value-type" in opening or b"formula=" in opening):
                end = tag.end() if opening.endswith(b"/") else xml.find(b"</table:", tag.end())
                yield rows, columns, opening, xml[tag.end() : end]

    @staticmethod
    def _count(opening: bytes, name: bytes) -> int:
        found = re.search(rb'%s="(\d{1,18})"' % name, opening)
        return max(int(found[1]), 1) if found else 1


class _Xls:
    def __init__(self, data: bytes) -> None:
        import xlrd

        try:
            self._book = xlrd.open_workbook(
                file_contents=data,
                formatting_info=True,
                ragged_rows=True,
                ignore_workbook_corruption=True,
                logfile=io.StringIO(),
            )
        except Exception as error:  # the parser raises whatever its bytes lead it to
            raise RuntimeError from error
        self.date_system = 1904 if self._book.datemode else 1900
        self.loaded_at_once: list[str] = []

    def extent(self, sheet: str) -> Place:
        """The format's own limits are within Sounder's."""
        return 0, 0

    def formatting(self, sheet: str) -> Formatting:
        import xlrd

        merged = self._book.sheet_by_name(sheet).merged_cells
        found = Formatting([(top + 1, left, end, right - 1) for top, end, left, right in merged])
        formats = self._book.format_map
        codes = {
            index: code
            for index, style in enumerate(self._book.xf_list)
            if _tells_more(code := getattr(formats.get(style.format_key), "format_str", "") or "")
        }
        for place, cell in self._cells(sheet, xlrd.XL_CELL_NUMBER) if codes else ():
            if cell.xf_index in codes and (text := _as_shown(cell.value, codes[cell.xf_index])):
                found.shown[place] = text
        return found

    def text_cells(self, sheet: str) -> set[Place]:
        import xlrd

        return {place for place, _ in self._cells(sheet, xlrd.XL_CELL_TEXT)}

    def _cells(self, sheet: str, kind: int) -> Iterator[tuple[Place, Any]]:
        for row, cells in enumerate(self._book.sheet_by_name(sheet).get_rows(), start=1):
            yield from (((row, at), cell) for at, cell in enumerate(cells) if cell.ctype == kind)
