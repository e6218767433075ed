import openpyxl
import polars as pl
import pytest

from assets.quality.tables import gather_quality
from assets.quality.workbook import set_aside, take_back, workbook_path
from assets.records.corrections.file import BLANK_SHEET, append_corrections, read_corrections
from assets.summary.building import build_summary
from schemas.errors import RunError
from tests.support.sheets import CARCASSES, TODAY, as_xlsx, check, outcome, write_study

SHEET = CARCASSES + "a,2019-11-23,F,40\n" * 12 + "a,2019-11-24,F,480\na,2019-06-01,F,20\n"
FILES = {"necropsy/a.csv": SHEET}


def corrected(*lines, files=FILES):
    return check(files | {"corrections.csv": BLANK_SHEET + "\n".join(lines) + "\n"})


def table(study, name):
    return pl.read_parquet(study.parquet("quality", name))


def fill_in(study, decisions):
    book = openpyxl.load_workbook(workbook_path(study))
    headers = [cell.value for cell in book["findings"][1]]
    for row in book["findings"].iter_rows(min_row=2):
        cells = dict(zip(headers, row, strict=True))
        for name, value in decisions.get(cells["rule"].value, {}).items():
            cells[name].value = value
    book.save(workbook_path(study))


def test_a_planted_error_goes_round(tmp_path):
    def harvest():
        gather_quality(study, TODAY)
        build_summary(study, "harvest")
        shot = pl.read_parquet(study.parquet("summary", "harvest"))
        return dict(shot.select("size_class", "shot").rows())

    study = write_study(tmp_path, FILES)
    assert harvest() == {"small": 1, "medium": 12, None: 1}
    assert table(study, "findings").select("rule", "source_row", "value").rows() == [
        ("out_of_range", 14, "480"),
        ("outside_window", 15, "2019-06-01"),
    ]
    fill_in(
        study,
        {
            "out_of_range": {"new_value": 48.0, "reason": "slipped point"},
            "outside_window": {"action": "Accept", "reason": "crop protection"},
        },
    )
    assert take_back(study, workbook_path(study)) == (2, 0)
    assert take_back(study, workbook_path(study)) == (0, 2)
    assert harvest() == {"small": 1, "medium": 13}
    assert table(study, "findings").is_empty()
    assert table(study, "corrections").select("action", "new_value", "applied").rows() == [
        ("set", "48", True),
        ("accept", None, True),
    ]
    assert (study.raw("necropsy") / "a.csv").read_text() == SHEET
    assert set_aside(study) == []


def test_a_workbook_with_a_mistake_adds_nothing_and_is_not_overwritten(tmp_path):
    study = write_study(tmp_path, FILES)
    gather_quality(study, TODAY)
    accept = {"action": "accept", "reason": "fine"}
    fill_in(study, {"out_of_range": accept | {"rule": "shot_twice"}, "outside_window": accept})
    with pytest.raises(RunError, match="row 2: shot_twice is an error"):
        take_back(study, workbook_path(study))
    assert not study.corrections.exists()
    filled = workbook_path(study).read_bytes()
    gather_quality(write_study(tmp_path, {"necropsy/b.csv": ""}), TODAY)
    assert [path.read_bytes() for path in set_aside(study)] == [filled]


def test_a_formula_stays_text_in_the_workbook_and_in_the_corrections(tmp_path):
    study = write_study(tmp_path, {"necropsy/a.csv": SHEET.replace("480", "=1+1")})
    gather_quality(study, TODAY)
    cell = openpyxl.load_workbook(workbook_path(study))["findings"]["C2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    fill_in(study, {"invalid_number": {"action": "set", "reason": "unweighed"}})
    take_back(study, workbook_path(study))
    assert ",'=1+1," in study.corrections.read_text()
    assert outcome(study, "necropsy").records["mass_kg"].null_count() == 1


def test_a_dropped_row_is_filtered_and_has_no_findings():
    result = corrected("necropsy/a.csv,,14,drop,mass_kg,480,,a test row")
    assert (result.report.rows_filtered, result.found) == (1, [("outside_window", 15)])


def test_corrections_apply_in_order_and_survive_a_spreadsheet():
    result = corrected(
        "raw/necropsy/a.csv,,14,set,mass_kg,480.0,4800,first try",
        "necropsy\\a.csv,,14,SET,mass_kg,4800,48,second try",
        "necropsy/a.csv,,15,set,date,01/06/2019,2020-01-06,day and month exchanged",
    )
    assert result.found == []
    assert result.records.select("mass_kg", "season").rows()[-2:] == [(48, 2019), (20, 2019)]


@pytest.mark.parametrize(
    ("line", "rule", "complaint"),
    [
        ("necropsy/a.csv,,14,set,mass_kg,490,49,why", "stale_correction", 'holds "480", not "490"'),
        ("necropsy/a.csv,,13,drop,mass_kg,480,,why", "stale_correction", 'holds "40"'),
        ("necropsy/b.csv,,14,set,mass_kg,480,48,why", "stale_correction", "no record at"),
        ("necropsy/a.csv,,14,drop,,,,why", "stale_correction", "name one of its cells"),
        ("necropsy/a.csv,,,drop,,,,why", "stale_correction", "must be sha256:"),
        (
            "necropsy/a.csv,,15,accept,date,2019-07-01,,why,outside_window",
            "stale_correction",
            "no out",
        ),
        ("necropsy/a.csv,,14,set,mass_kg,480,48,", "invalid_correction", "reason"),
        ("necropsy/a.csv,,14,set,weight,480,48,why", "invalid_correction", "column_name"),
        ("necropsy/a.csv,,x,set,mass_kg,480,48,why", "invalid_correction", "row number"),
        ("necropsy/a.csv,,-14,set,mass_kg,480,48,why", "stale_correction", "no record at"),
        ("a.csv,,14,set,mass_kg,480,48,why", "invalid_correction", "source's folder"),
    ],
)
def test_a_correction_that_does_not_fit_is_reported_and_not_applied(shared, line, rule, complaint):
    study = write_study(shared, FILES | {"corrections.csv": f"{BLANK_SHEET}\n{line}\n"})
    gather_quality(study, TODAY)
    found = table(study, "findings")
    assert sorted(found["rule"]) == sorted([rule, "out_of_range", "outside_window"])
    own = found.filter(rule=rule).row(0, named=True)
    assert (own["source_file"], own["source_row"]) == ("corrections.csv", 3)
    assert complaint in own["message"]
    assert table(study, "corrections")["applied"].to_list() == [False]


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return tmp_path_factory.mktemp("corrected")


def test_unreadable_corrections_block():
    result = check(FILES | {"corrections.csv": "what,where\n1,2\n"})
    assert ("unreadable_corrections", None) in result.found
    assert result.report.blocked
    assert not check(FILES | {"corrections.csv": ""}).report.blocked


def test_a_dropped_file_no_longer_blocks_until_it_is_replaced():
    files = FILES | {"necropsy/b.csv": "unit,date\na,2019-11-23\n"}
    line = f"necropsy/b.csv,,,drop,,{check(files).findings['value'][0]},,a draft"
    dropped = corrected(line, files=files).report
    assert (dropped.blocked, dropped.rows_filtered) == ([], 1)
    assert corrected(line, files=files | {"necropsy/b.csv": "unit,date\n"}).report.blocked


def test_a_corrected_file_is_still_known_for_a_copy():
    files = FILES | {"necropsy/copy.csv": SHEET}
    result = corrected("necropsy/copy.csv,,14,set,mass_kg,480,48,why", files=files)
    assert result.records["source_file"].to_list() == ["necropsy/copy.csv"] * 14


def test_a_sheet_is_named_where_rows_are_in_several():
    header = ["unit", "date", "sex", "mass"]
    sheets = {name: [header, [name, "2019-11-23", "F", 480]] for name in "ab"}
    files = {"necropsy/a.xlsx": as_xlsx(sheets)}
    unsure = corrected("necropsy/a.xlsx,,2,set,mass_kg,480,48,why", files=files)
    assert unsure.records["mass_kg"].to_list() == [None, None]
    result = corrected("necropsy/a.xlsx,b,2,set,mass_kg,480,48,why", files=files)
    assert result.rows("unit", "mass_kg") == [("a", None), ("b", 48)]


def test_a_cut_or_malformed_row_can_be_dropped():
    files = {
        "necropsy/a.csv": CARCASSES + "a,2019-11-23,F,4\n" * 2 + "a,2019-11-23,F,4,5\na,2019-1"
    }
    result = corrected(*(f"necropsy/a.csv,,{row},drop,,,,why" for row in (4, 5)), files=files)
    assert (result.found, result.report.blocked) == ([], [])


def test_a_star_accepts_a_warning_in_a_whole_file():
    result = corrected("necropsy/a.csv,,*,accept,,,,year-round,outside_window")
    assert result.found == [("out_of_range", 14)]


def test_lines_are_added_in_the_stewards_own_form(tmp_path):
    path = tmp_path / "corrections.csv"
    own = "file;row;action;column;old;new;reason;by\r\nmast/a.csv;2;set;mast;x;high;vérifié;me"
    path.write_bytes(own.encode("cp1252"))
    line = {"source_file": "mast/a.csv", "action": "accept", "rule": "empty_file", "reason": "a; b"}
    append_corrections(path, [line])
    first, second = read_corrections(path)
    assert (first.reason, first.problem) == ("vérifié", None)
    assert (second.rule, second.reason, second.problem) == ("empty_file", "a; b", None)
    assert "vérifié;me" in path.read_text(encoding="utf-8")
