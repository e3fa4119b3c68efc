import io

import pytest

from fairim_torch.data.matches import apply_matches
from fairim_torch.errors import FairimError

HEADER = "respondent,written,id,sure,others\n"


def applied(text, respondents, cells, header=HEADER):
    return apply_matches(io.BytesIO((header + text).encode()), respondents, cells)


def ties(found):
    return {(found.ids[row], target) for row, target in zip(found.rows, found.targets, strict=True)}


def test_each_name_of_a_cell_makes_the_tie_that_its_row_gives():
    rows = 'a,Ann,b,yes,\na,"Lee, Ann",c,yes,\na,my sister,,yes,\na,Zed,zed,yes,\n'
    found = applied(rows, ["a", "b", "c"], [(0, "Lee, Ann; Ann and Zed"), (0, "my sister")])
    assert ties(found) == {("a", "b"), ("a", "c"), ("a", "zed")}
    assert not found.notes


def test_guesses_and_names_left_open_are_counted():
    found = applied("a,Ann,b,no,c\na,Bo,,no,\n", ["a", "b"], [(0, "Ann"), (0, "Bo")])
    assert ties(found) == {("a", "b")}
    assert '1 doubtful name: "Ann"' in found.notes[0]
    assert "No tie was made for 1 name" in found.notes[1]


def test_an_answer_with_no_row_is_reported_unless_it_is_an_id():
    found = applied("a,Ann,b,yes,\n", ["a", "b"], [(0, "Ann"), (1, "a"), (1, "Zed"), (1, "none")])
    assert ties(found) == {("a", "b"), ("b", "a")}
    assert "no row for 1 answer" in found.notes[0]
    assert "task=match" in found.notes[0]


def test_respondents_who_typed_one_name_stay_apart_and_an_unmatched_one_is_left_out():
    rows = (
        "Ann,Ann,s1,yes,\nAnn,Ann,s2,yes,\nAnn (2),Ann (2),s2,yes,\nZed,Zed,,no,\nZed,Ann,s1,yes,\n"
    )
    found = applied(rows, ["Ann", "Ann", "Zed", "Late"], [(0, "Ann"), (2, "Ann")])
    assert found.ids == ["s1", "s2", "", ""]
    assert ties(found) == {("s1", "s2")}
    assert any('"Zed", "Late"' in note or '"Zed" and "Late"' in note for note in found.notes)


def test_a_file_survives_what_a_spreadsheet_does_to_it():
    header = "respondent;written;id;sure;others\n"
    found = applied("7;'=Bo, Jo;8;YES;\n", ["007", "008"], [(0, "=Bo, Jo")], header)
    assert ties(found) == {("007", "008")}


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [("source,target\n", "a,b\n", "no column"), (HEADER, "a,Ann,b,maybe,\n", "yes or no")],
)
def test_another_file_is_refused(header, rows, message):
    with pytest.raises(FairimError, match=message):
        applied(rows, ["a"], [], header)
