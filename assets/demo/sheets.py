"""Saving the demo's records in the ways that people do."""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import xlsxwriter

Row = dict[str, Any]

_FRENCH_HEADERS = {
    "unit": "Unité de gestion",
    "date": "Date",
    "team": "Équipe",
    "municipality": "Commune",
    "start": "Heure de début",
    "end": "Heure de fin",
    "organiser": "Organisateur",
    "hunters": "Nb chasseurs",
    "bag": "Sangliers tués",
    "carcass_id": "N° bracelet",
    "tag": "N° boucle",
    "sex": "Sexe",
    "mass_kg": "Poids (kg)",
    "reproductive_status": "État reproducteur",
    "fetuses": "Fœtus",
}
_FRENCH_CODES = {
    "F": "femelle",
    "M": "mâle",
    "oestrus": "en chaleur",
    "ovulated": "ovulée",
    "pregnant": "gestante",
}


@dataclass(frozen=True)
class SavedRow:
    sheet: str | None
    number: int
    row: Row


# Each form takes rows and their columns, and gives the file's bytes and where each row went.
Saved = tuple[bytes, list[SavedRow]]
Form = Callable[[list[Row], list[str]], Saved]


def plain_csv(rows: list[Row], columns: list[str]) -> Saved:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([columns, *([row[name] for name in columns] for row in rows)])
    return text.getvalue().encode(), _numbered(rows, first=2)


def french_csv(rows: list[Row], columns: list[str]) -> Saved:
    """As a French Excel saves it: semicolons, decimal commas, day first, Windows-1252."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";")
    writer.writerow(_FRENCH_HEADERS[name] for name in columns)
    writer.writerows([_in_french(row[name]) for name in columns] for row in rows)
    return text.getvalue().encode("cp1252"), _numbered(rows, first=2)


def workbook(rows: list[Row], columns: list[str]) -> Saved:
    """A sheet for each year, with a title above the header."""
    content, saved = io.BytesIO(), []
    options = {"in_memory": True, "default_date_format": "dd/mm/yyyy"}
    with xlsxwriter.Workbook(content, options) as book:
        book.set_properties({"created": datetime(2024, 12, 1)})
        bold = book.add_format({"bold": True})
        for season in sorted({row["season"] for row in rows}):
            sheet = book.add_worksheet(str(season))
            sheet.set_column(0, len(columns) - 1, 12)
            sheet.write(0, 0, f"Simulated records, season {season}", bold)
            sheet.write_row(2, 0, columns, bold)
            for place in _numbered([row for row in rows if row["season"] == season], 4, sheet.name):
                sheet.write_row(place.number - 1, 0, [place.row[name] for name in columns])
                saved.append(place)
    return content.getvalue(), saved


def _numbered(rows: list[Row], first: int, sheet: str | None = None) -> list[SavedRow]:
    return [SavedRow(sheet, number, row) for number, row in enumerate(rows, start=first)]


def _in_french(value: Any) -> Any:
    if isinstance(value, date):
        return value.strftime("%d/%m/%Y")
    if isinstance(value, float):
        return str(value).replace(".", ",")
    return _FRENCH_CODES.get(value, value)
