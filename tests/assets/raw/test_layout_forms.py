"""One table, laid out in many ways, gives the same records, or else a finding says that it may not.

Where nothing is left to chance the records must be right, finding or no finding.
"""

from collections import Counter
from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.sheets import WORKBOOKS, as_text, check, under

KINDS = ("csv", "csv", "xlsx", "xls", "ods")
UNITS = ("north", "Somme", "Süd", "7")
TOTALS = ("Total", "Gesamt", "Razem", "Итого", "合計")
SEXES = ({"F": "F", "M": "M"}, {"F": "weiblich", "M": "männlich"}, {"F": "メス", "M": "オス"})


def picker(data):
    return lambda *options: data.draw(st.sampled_from(options))


def saved(kind, rows, merges, pick):
    if kind in WORKBOOKS:
        return WORKBOOKS[kind]({"sheet": rows}, merges)
    width = max(map(len, rows))
    padded = [[*row, *[None] * (width - len(row))] for row in rows]
    return as_text(padded, pick(",", ";", "\t")).encode(pick("utf-8", "utf-16"))


def shorten(rows, first, columns, how):
    """Write a value that repeats the one above as a ditto mark, a blank or a merged cell."""
    merges = []
    for column in columns:
        top = first
        for index in range(first + 1, len(rows) + 1):
            if index == len(rows) or rows[index][column] != rows[top][column]:
                if index - top > 1 and rows[top][column] is not None:
                    merges += [(top, column, index - 1, column)] * (how == "merge")
                    for row in rows[top + 1 : index]:
                        row[column] = '"' if how == "ditto" else None
                top = index
    return merges


carcass = st.tuples(
    st.sampled_from(UNITS),
    st.dates(date(2019, 11, 20), date(2019, 11, 23)),
    st.sampled_from("FM"),
    st.integers(10, 90),
)


@settings(max_examples=40)
@given(st.lists(carcass, min_size=2, max_size=9), st.data())
def test_carcasses(table, data):
    pick, table = picker(data), sorted(table)
    kind, sexes, grams = pick(*KINDS), pick(*SEXES), pick(1, 1000)
    unit = {1: "(kg)", 1000: "(g)"}[grams]
    rows = pick(
        [["no", "unit", "date", "sex", f"weight {unit}"]],
        [["no", "unit", "date", "sex", "weight"], [None, None, "yyyy-mm-dd", None, unit]],
        [
            ["Game book"],
            [],
            ["no", "unit", "date", "Animal", None],
            [None, None, None, "sex", f"weight {unit}"],
        ],
    )[:]
    first, cut = len(rows), data.draw(st.integers(1, len(table)))
    rows += [
        [n, name, day, sexes[sex], kg * grams]
        for n, (name, day, sex, kg) in enumerate(table[:cut], 1)
    ]
    how = pick(None, "ditto", "blank", *["merge"] * (kind in WORKBOOKS))
    merges = shorten(rows, first, (1, 2), how) if how else []
    if cut < len(table):
        rows += [*pick([], [[]]), ["Geschlecht", "Gewicht", "Datum", "Revier"]]
        rows += [[sexes[sex], kg, day, name] for name, day, sex, kg in table[cut:]]
    else:
        rows += [[n] for n in range(cut + 1, cut + pick(1, 6))]
        rows += pick([], [[None, pick(*TOTALS), None, None, grams * sum(row[3] for row in table)]])
    lines = ['ignore = ["no"]', 'fill_down = ["unit", "date"]' * (how == "blank")]

    result = check(
        {f"necropsy/a.{kind}": saved(kind, rows, merges, pick)} | under("necropsy", *lines)
    )

    # Below a header in grams, one without a unit may still mean grams.
    doubted = grams == 1000 and cut < len(table)
    assert [rule for rule, _ in result.found] == ["unclear_header"] * doubted
    assert result.rows("unit", "date", "sex", "mass_kg") == table


@settings(max_examples=40)
@given(st.lists(st.integers(0, 60), min_size=16, max_size=16), st.data())
def test_counts(figures, data):
    pick = picker(data)
    kind, sexes, word = pick(*KINDS), pick(*SEXES), pick(*TOTALS)
    units, seasons = UNITS[: pick(1, 2, 4)], (2018, 2019)
    cells = [(unit, season, sex) for unit in units for season in seasons for sex in "FM"]
    counts = dict(zip(cells, figures, strict=False))
    name = pick(lambda year: year, lambda year: f"{year}/{year + 1 - 2000}")

    def total(unit=None, season=None, sex=None):
        return sum(
            n
            for cell, n in counts.items()
            if all(
                given in (None, own) for given, own in zip((unit, season, sex), cell, strict=True)
            )
        )

    layout, subtotal = pick("long", "seasons", "sexes", "both"), pick(None, "labelled", "bare")
    if layout == "long":
        rows = [["unit", "season", "sex", "count"]]
        for unit in units:
            for season in seasons:
                rows += [
                    [unit, name(season), sexes[sex], counts[unit, season, sex]] for sex in "FM"
                ]
                label = word if subtotal == "labelled" else None
                rows += [[unit, name(season), label, total(unit, season)]] * bool(subtotal)
            rows += pick([], [[f"{unit} {word}", None, None, total(unit)]])
        foot = [word, None, None, total()]
    elif layout == "seasons":
        rows = [["unit", "sex", *map(name, seasons), word]]
        rows += [
            [unit, sexes[sex], *(counts[unit, year, sex] for year in seasons), total(unit, sex=sex)]
            for unit in units
            for sex in "FM"
        ]
        foot = [word, None, *(total(season=year) for year in seasons), total()]
    elif layout == "sexes":
        rows = [["unit", "season", *sexes.values(), word]]
        rows += [
            [unit, name(year), *(counts[unit, year, sex] for sex in "FM"), total(unit, year)]
            for unit in units
            for year in seasons
        ]
        foot = [word, None, total(sex="F"), total(sex="M"), total()]
    else:
        rows = [
            ["unit", name(2018), None, name(2019), None],
            [None, *sexes.values(), *sexes.values()],
        ]
        rows += [
            [unit, *(counts[unit, year, sex] for year in seasons for sex in "FM")] for unit in units
        ]
        foot = [word, *(total(None, year, sex) for year in seasons for sex in "FM")]
    rows += pick([], [foot])

    result = check({f"harvest_counts/a.{kind}": saved(kind, rows, [], pick)})

    read = Counter()
    for *cell, count in result.rows("unit", "season", "sex", "count"):
        read[tuple(cell)] += count
    assert result.rules <= {"total_row", "possible_total"}
    # Counts can add up by chance, and an empty sex can be an unknown one.
    assert +read == +Counter(counts) or (result.found and (len(units) > 2 or subtotal == "bare"))


drive = st.tuples(st.integers(3, 40), st.integers(0, 5), st.integers(0, 5))


@settings(max_examples=30)
@given(st.lists(drive, min_size=1, max_size=6), st.data())
def test_drives(table, data):
    pick = picker(data)
    kind, layout = pick(*KINDS), pick("plain", "columns", "two rows", "rows")
    days = [date(2019, 11, 13 + n) for n in range(len(table))]
    start = ["unit", "date", "hunters"]
    rows = {
        "plain": [[*start, "bag"]],
        "columns": [[*start, "shot males", "shot females"]],
        "two rows": [
            [*start, "Strecke", None, None],
            [None, None, None, "Keiler", "Bachen", "Gesamt"],
        ],
        "rows": [[*start, "sex", "bag"]],
    }[layout]
    first = len(rows)
    for day, (hunters, males, females) in zip(days, table, strict=True):
        ends = {
            "plain": [[males + females]],
            "columns": [[males, females or None]],
            "two rows": [[males, females, males + females]],
            "rows": [["M", males], ["F", females]],
        }[layout]
        rows += [["north", day, hunters, *end] for end in ends]
    how = pick(None, "ditto", *["merge"] * (kind in WORKBOOKS))
    merges = shorten(rows, first, (0, 1), how) if how else []
    if layout == "plain" and len(table) > 1:
        sums = [sum(row[0] for row in table), sum(row[1] + row[2] for row in table)]
        rows += pick([], [[pick(None, *TOTALS), None, *sums]])

    result = check(
        {f"logbooks/a.{kind}": saved(kind, rows, merges, pick)}
        | under("logbooks", 'ignore = ["sex"]')
    )

    assert result.rules <= {"split_drive", "total_row"}
    assert result.rows("date", "hunters", "bag") == [
        (day, hunters, males + females)
        for day, (hunters, males, females) in zip(days, table, strict=True)
    ]
