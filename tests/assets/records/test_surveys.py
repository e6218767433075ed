"""Surveys: their precision, given as a cv or an se, their sex and their timing."""

from tests.support.sheets import check, under


def surveys(columns, *lines, settings=""):
    """Each line is of another season."""
    rows = "".join(f"a,{2000 + index},{line}\n" for index, line in enumerate(lines))
    return check({"surveys/s.csv": f"unit,season,{columns}\n{rows}", **under("surveys", settings)})


def test_cv_and_se_are_filled_from_each_other():
    read = surveys(
        "abundance,cv,se", "500,0.2,", "500,,50", "12.5,20%,", "0,,3", "0,0.5,", "0.4,,1"
    )
    assert read.rows("abundance", "cv", "se") == [
        (500, 0.2, 100),
        (500, 0.1, 50),
        (12.5, 0.2, 2.5),
        (0, None, 3),
        (0, 0.5, None),
        (0.4, 2.5, 1),
    ]
    assert (set(read.rows("sex", "timing")), read.found) == ({(None, "before_hunt")}, [])


def test_an_se_needs_no_column_for_the_cv():
    assert surveys("abundance,Standard error", "200,30").rows("cv", "se") == [(0.15, 30)]
    assert surveys("abundance", "200").rules == {"missing_column"}


def test_a_precision_that_cannot_be_right_is_held_back():
    lines = ("500,,", "500,0.2,150", "500,,0.2", "500,,0", "500,,2500", "500,,2", "7,0.2,1")
    read = surveys("abundance,cv,se", *lines)
    assert read.rows("abundance", "se") == [(500, 2), (7, 1)]
    assert read.found == [
        ("cv_against_se", 3),
        ("missing_value", 2),
        *(("out_of_range", row) for row in (4, 5, 6)),
        ("tiny_error", 7),
    ]


def test_a_bare_percentage_is_never_taken_for_a_share():
    lines = ("500,20", "500,15", "500,1.5")
    read = surveys("abundance,cv", *lines)
    assert (read.values, read.rules) == ([], {"out_of_range"})
    assert "cv_percent = true" in read.message
    meant = [(0.2, 100), (0.15, 75), (0.015, 7.5)]
    assert surveys("abundance,cv", *lines, settings="cv_percent = true").rows("cv", "se") == meant
    assert surveys("abundance,CV (%)", *lines).rows("cv", "se") == meant


def test_a_share_under_a_header_of_percentages_is_doubted():
    assert surveys("abundance,cv %", "500,0.2").found == [("tiny_error", 2)]
    read = surveys("abundance,cv %", "500,0.2", settings="cv_percent = false")
    assert (read.rows("cv"), read.found) == ([(0.2,)], [])


def test_a_season_may_have_a_survey_for_each_sex_and_timing():
    lines = ("300,F,", "200,males,avant chasse", "500,,", "150,F,post-hunt", "100,M,after")
    lines += ("250,Total,after", "260,both,after_hunt")
    text = "unit,season,cv,abundance,sex,timing\n" + "".join(f"a,2019,.2,{x}\n" for x in lines)
    read = check({"surveys/s.csv": text})
    assert read.rows("abundance", "sex", "timing") == [
        (300, "F", "before_hunt"),
        (200, "M", "before_hunt"),
        (500, None, "before_hunt"),
        (150, "F", "after_hunt"),
        (100, "M", "after_hunt"),
        (250, None, "after_hunt"),
    ]
    assert read.found == [("conflicting_rows", 8)]


def test_unknown_is_neither_both_sexes_nor_before_the_hunt():
    lines = ("50,.2,unknown,", "50,.2,?,", "50,.2,,unknown", "50,.2,,spring", "50,.2,NA,NA")
    read = surveys("abundance,cv,sex,timing", *lines)
    assert read.rows("season", "sex", "timing") == [(2004, None, "before_hunt")]
    assert read.found == [("unknown_code", row) for row in (2, 3, 4, 5)]


def test_a_few_unsexed_animals_are_not_the_whole_population():
    text = "unit,season,cv,abundance,sex\na,2019,.2,300,F\na,2019,.2,200,M\na,2019,.2,40,\n"
    read = check({"surveys/s.csv": text})
    assert (read.rows("abundance"), read.found) == ([(300,), (200,)], [("both_sexes_too_few", 4)])


def test_a_survey_that_found_nothing_counts_without_an_error():
    read = surveys("abundance,cv,se", "0,0,0", "0,#DIV/0!,2", "0,,", "5,#DIV/0!,2")
    assert read.rows("abundance", "cv", "se") == [(0, None, None), (0, None, 2), (0, None, None)]
    assert (read.found, read.decided) == ([("invalid_number", 5)], {"unknown_error"})


def test_a_header_that_says_after_the_hunt_is_not_passed_over():
    mapped = "columns.abundance = 'post-hunt N'\n"
    assert surveys("post-hunt N,cv", "90,0.2", settings=mapped).rules == {"unclear_header"}
    read = surveys("post-hunt N,cv", "90,0.2", settings=mapped + "constants.timing = 'after_hunt'")
    assert (read.rows("abundance", "timing"), read.found) == ([(90, "after_hunt")], [])
