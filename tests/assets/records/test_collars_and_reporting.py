from tests.support.sheets import check, under

FATES = ("season", "shot", "died", "survived")


def test_collars_add_up_and_repeats_are_doubted():
    rows = "unit,season,shot,died,survived\nn,2019,0,0,1\nn,2019,0,0,1\nn,2020,2,1,9\n"
    rows += "n,2020,2,1,9\nn,2021,1,,9\nTotal,,5,2,29\n"
    found = check({"collars/c.csv": rows})
    assert found.rows(*FATES) == [(2019, 0, 0, 1)] * 2 + [(2020, 2, 1, 9)] * 2
    assert found.found == [("missing_value", 6), ("repeated_collars", 5)]


def test_fates_may_stand_down_the_side():
    table = "unit,sex,,2018/19,2019/20,2020/21,Total\nn,F,shot,1,2,,3\nn,F,wolves,3,NA,,3\n"
    table += "n,F,disease,1,0,,1\nn,F,Survived,10,20,,30\nn,F,Total,15,22,,37\n"
    table += "n,M,shot,4,5,,9\nn,M,wolves,0,1,,1\nn,M,disease,,1,,1\nn,M,survived,6,7,,13\n"
    found = check(
        {"collars/c.csv": table} | under("collars", 'columns.died = ["wolves", "disease"]')
    )
    assert found.rows("sex", *FATES) == [
        ("F", 2018, 1, 4, 10),
        ("M", 2018, 4, 0, 6),
        ("M", 2019, 5, 2, 7),
    ]
    assert found.findings.select("source_row", "source_column", "column_name").rows() == [
        (2, "E", "died")
    ]


def test_an_unknown_fate_blocks_the_table():
    table = "Year,2018,2019\nshot,1,2\ndied,1,0\npoached,1,1\nsurvived,9,8\n"
    found = check({"collars/c.csv": table} | under("collars", 'constants.unit = "n"'))
    assert found.found == [("ambiguous_column", 4)]
    assert '"poached" is none of shot, died, survived' in found.report.blocked[0]


def test_reporting_is_read_as_people_write_it():
    found = check(
        {
            "reporting/a.csv": "unit,season,probability,se\na,2018,0.8,0.03\na,2019,75%,3%\n",
            "reporting/b.csv": "unit,season,probability,se\nb,2018,80,3\nb,2019,62.5,\n",
            "reporting/c.csv": "unit;year;Reported (%)\nc;2018;80,5\n",
            "reporting/d.csv": "unit,2018,2019\nd,0.8,90%\n",
            "reporting/e.csv": "unit,what,2018\ne,reporting rate (%),80\ne,se (%),0.4\n",
            "reporting/f.csv": "unit,season,checked,reported\nf,2018,50,50\n",
        }
    )
    assert found.rows("unit", "probability", "se", "checked", "reported") == [
        ("a", 0.8, 0.03, None, None),
        ("a", 0.75, 0.03, None, None),
        ("b", 0.8, 0.03, None, None),
        ("b", 0.625, None, None, None),
        ("c", 0.805, None, None, None),
        ("d", 0.8, None, None, None),
        ("d", 0.9, None, None, None),
        ("e", 0.8, 0.004, None, None),
        ("f", None, None, 50, 50),
    ]
    assert not found.rules


def test_impossible_or_unclear_reporting_is_a_finding():
    rules = {
        ",,50,51": "impossible_share",
        ",,50,": "missing_value",
        ",,,": "missing_value",
        ",,0,0": "out_of_range",
        "0,,,": "impossible_share",
        "8.5,,,": "out_of_range",
        "0.5,,50,40": "impossible_share",
        "0.9,0.4,,": "impossible_share",
        "90%,0.2,,": "mixed_percentages",
        "0.01,,,": "tiny_share",
    }
    rows = "".join(f"n,{2000 + at},{cells}\n" for at, cells in enumerate(rules))
    found = check({"reporting/r.csv": f"unit,season,probability,se,checked,reported\n{rows}"})
    assert set(found.found) == {(rule, at + 2) for at, rule in enumerate(rules.values())}
    assert found.rows("probability") == [(0.01,)]
