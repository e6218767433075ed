"""Small studies written for a test, and tables saved in the ways that people save them."""

import csv
import io
import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from assets.records.report import SourceReport
from assets.records.validation import validate_source
from assets.store.study import Study
from assets.summary.building import READS, build_summary
from schemas.sources.catalogue import SOURCES

TODAY = date(2024, 6, 1)
CARCASSES = "unit,date,sex,mass_kg\n"
CAPTURES = "unit,date,tag,sex,mass_kg\n"
DRIVES = "unit,date,hunters,bag\n"
UNITS = "unit,region,area_km2,territory_type\n"
FLANDERS = """
[sources.necropsy]
columns.date = "afschot_datum"
columns.unit = "provincie"
columns.sex = "geslacht.MF"
columns.mass_kg = "ontweid_gewicht"
columns.cause = "doodsoorzaak"
codes.sex = { Vrouwelijk = "F", Mannelijk = "M" }
codes.cause = { afschot = "shot", valwild = "other" }
keep = { wildsoort = "Wild zwijn" }
date_format = "%Y-%m-%d"
"""


def write_study(root, files):
    """Names are under raw/, except study.toml and corrections.csv."""
    for name, content in files.items():
        path = root / name if name in ("study.toml", "corrections.csv") else root / "raw" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Study(root)


@dataclass
class Outcome:
    report: SourceReport
    records: pl.DataFrame
    findings: pl.DataFrame
    decisions: pl.DataFrame

    @property
    def rules(self):
        return set(self.findings["rule"])

    @property
    def decided(self):
        return set(self.decisions["decision"])

    def rows(self, *columns):
        return self.records.select(columns).rows()

    @property
    def found(self):
        return sorted(self.findings.select("rule", "source_row").rows(), key=str)

    @property
    def values(self):
        return self.records.drop("source_file", "source_sheet", "source_row").rows()

    @property
    def message(self):
        return "\n".join(self.findings["message"])


def outcome(study, source, today=TODAY):
    report = validate_source(study, source, today)
    for file in report.files:
        assert file.rows_read == file.rows_accepted + file.rows_quarantined + file.rows_filtered
    records, findings, decisions = (
        pl.read_parquet(study.parquet(schema, source), glob=False)
        for schema in ("records", "findings", "decisions")
    )
    assert records.height == report.rows_accepted
    return Outcome(report, records, findings, decisions)


def check(files, source=None):
    """Validate a new study; by default, the source of its first file."""
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(Path(folder), files)
        return outcome(study, source or next(iter(files)).partition("/")[0])


def summarised(study, name, today=TODAY):
    """A summary table, with all that it rests on."""
    for source in SOURCES:
        validate_source(study, source, today)
    for table in READS[name]:
        if table.startswith("summary."):
            summarised(study, table.removeprefix("summary."), today)
    build_summary(study, name, today)
    return pl.read_parquet(study.parquet("summary", name), glob=False)


def summary(files, name):
    with tempfile.TemporaryDirectory() as folder:
        return summarised(write_study(Path(folder), files), name)


def under(source, *lines):
    """A study.toml with these lines for one source."""
    return {"study.toml": "\n".join([f"[sources.{source}]", *lines])}


def as_text(rows, separator=",", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
    return text.getvalue()


def as_xlsx(sheets, merges=(), hidden=()):
    """`merges` are (first row, first column, last row, last column), counted from 0."""
    import xlsxwriter

    file = io.BytesIO()
    options = {"default_date_format": "dd/mm/yyyy", "in_memory": True, "strings_to_formulas": False}
    with xlsxwriter.Workbook(file, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for merge in merges:
                sheet.merge_range(*merge, None)
            if name in hidden:
                sheet.hide()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def as_xls(sheets, merges=(), hidden=()):
    import xlwt

    book, file = xlwt.Workbook(), io.BytesIO()
    styles = {date: xlwt.easyxf(num_format_str="DD/MM/YYYY")}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(name in hidden)
        for top, left, bottom, right in merges:
            sheet.merge(top, bottom, left, right)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(
                    number, column, value, styles.get(type(value), xlwt.Style.default_style)
                )
    book.save(file)
    return file.getvalue()


def as_ods(sheets, merges=(), hidden=()):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.style import Style, TableProperties
    from odf.table import CoveredTableCell, Table, TableCell, TableRow
    from odf.text import P

    def cell(value):
        if isinstance(value, date):
            return TableCell(valuetype="date", datevalue=value.isoformat())
        if isinstance(value, int | float):
            return TableCell(valuetype="float", value=value)
        if not value:
            return TableCell()
        text = TableCell(valuetype="string")
        text.addElement(P(text=value))
        return text

    book, file = OpenDocumentSpreadsheet(), io.BytesIO()
    style = Style(name="hidden", family="table")
    style.addElement(TableProperties(display="false"))
    book.automaticstyles.addElement(style)
    for name, rows in sheets.items():
        table = Table(name=name, **({"stylename": "hidden"} if name in hidden else {}))
        for number, row in enumerate(rows):
            line = TableRow()
            for column, value in enumerate(row or [None]):
                element = cell(value)
                for top, left, bottom, right in merges:
                    if (top, left) == (number, column):
                        element.setAttribute("numberrowsspanned", bottom - top + 1)
                        element.setAttribute("numbercolumnsspanned", right - left + 1)
                    elif top <= number <= bottom and left <= column <= right:
                        element = CoveredTableCell()
                line.addElement(element)
            table.addElement(line)
        book.spreadsheet.addElement(table)
    book.write(file)
    return file.getvalue()


def as_parquet(rows):
    file = io.BytesIO()
    pl.DataFrame(rows[1:], schema=rows[0], orient="row", strict=False).write_parquet(file)
    return file.getvalue()


WORKBOOKS = {"xlsx": as_xlsx, "xls": as_xls, "ods": as_ods}
