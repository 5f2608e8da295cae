import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asktell
from asktell.formats.csv import Sheet, as_cell, cell_text
from asktell.formats.text import decoded


def numbers(text):
    sheet = Sheet(text, ["x", "gain_db"], ["x", "gain_db"])
    return [[sheet.number(row, name) for name in ("x", "gain_db")] for row in sheet.rows]


@pytest.mark.parametrize(
    "text",
    [
        "x,gain_db\n0.5,1234.5\n-2,1e-3\n",
        "x,gain_db\n-,dB\n0.5,1234.5\n-2,1e-3\n",
        "Results for x\n  x   gain_db\n 0.5  1234.5 \n -2\t1e-3\n",
        "X ; Gain DB\n0,5;1234,5\n-2;1E-03",
        "x;gain_db\n0,5;1.234,5\n−2;0,001\n",
        "sep=;\nx;gain_db;;\n0.5;1234.5;;\n;;;\n-2;0.001;;\n",
        'Run 7, March\n\nnote,gain_db,x\n"a, b","1,234.5",.5\n\n,1D-3,-2.\n',
        "x\tgain_db\n0,5\t1 234,5\nx\tgain_db\n-2\t0,001\n",
    ],
)
def test_files_as_people_save_them_give_the_same_numbers(text):
    assert numbers(text) == [[0.5, 1234.5], [-2, 0.001]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x;gain_db\n1;1,234\n", "line 2: gain_db is '1,234', which could be 1234.0 or 1.234"),
        ("x;gain_db\n1;1.234\n", "could be 1.234 or 1234.0"),
        ("x;gain_db\n0.5;0,5\n", "use one decimal mark"),
        ("x,gain_db\n0,5,1,5\n", "line 2 has 4 cells under 2 headings"),
        ("x,gain_db,x\n1,2,3\n", "two columns are headed 'x'"),
        ("1,2\n3,4\n", "no row has the headings"),
    ],
)
def test_an_ambiguous_file_is_refused(text, message):
    with pytest.raises(asktell.InputError, match=message):
        numbers(text)


@given(st.text(alphabet="=+-@' \ta1"))
def test_text_is_never_a_formula_and_reads_back(text):
    assert not as_cell(text).lstrip().startswith(("=", "+", "-", "@"))
    assert cell_text(as_cell(text)) == text


@given(st.lists(st.tuples(*[st.floats(allow_nan=False)] * 2)), st.sampled_from(["utf-8", "utf-16"]))
def test_doubles_read_back_exactly(rows, encoding):
    file = io.StringIO()
    csv.writer(file).writerows([("x", "gain_db"), *(map(as_cell, row) for row in rows)])
    assert numbers(decoded(file.getvalue().encode(encoding))) == [list(row) for row in rows]


@settings(max_examples=200)
@given(st.text(alphabet='x,;."\n 019e-'))
def test_any_text_is_refused_or_gives_numbers(text):
    try:
        read = numbers("x,gain_db\n" + text)
    except asktell.InputError:
        return
    assert all(isinstance(cell, float | None) for row in read for cell in row)
