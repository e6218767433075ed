import pytest
from hypothesis import given
from hypothesis import strategies as st

from assets.exchange.mark import Histories, format_inp, parse_inp, read_inp


def test_geese(reference_data):
    geese = read_inp(reference_data / "geese" / "geese.inp")
    assert geese.animals == 21_435
    assert (geese.histories[0], geese.frequencies[0]) == ("000001", (158,))


def test_comments_groups_and_covariates():
    text = "/* two\nlines; */\n/* A7 */ 1010 1 0 2.5;\n0110\t0 -3 1e1 ; /* B */\n"
    assert parse_inp(text, groups=2) == Histories(
        ("1010", "0110"), ((1, 0), (0, -3)), ((2.5,), (10.0,)), ("A7", "B")
    )


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no history"),
        ("101 1;\n11 1;", "line 2 has a history of 2"),
        ("101 1;\n110 1\n011 1;", "line 2 .* semicolon"),
        ("101 1;\n\n110 1", "line 3 does not end"),
        ("101 1 0.5;", "line 1 .* how many groups"),
        ("101;", "line 1 is not a history"),
        ("101 1;\n/* open", "line 2 is never closed"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse_inp(text)


@given(
    st.lists(
        st.tuples(
            st.text("01AB.", min_size=4, max_size=4), st.integers(-9, 99), st.text("a*/; \n")
        ),
        min_size=1,
    )
)
def test_what_is_written_is_read_back_whatever_the_labels(lines):
    histories, counts, labels = zip(*lines, strict=True)
    written = Histories(histories, tuple((count, 1) for count in counts), labels=labels)
    read = parse_inp(format_inp(written, "heading"))
    assert (read.histories, read.frequencies) == (written.histories, written.frequencies)
