import pandas as pd
import pytest

import fairim_torch as fairim
from experiments.matching import SETTINGS, score
from experiments.typed_surveys import generate

ROSTER = [
    *("Zed Quill", "María García", "Иван Петров", "محمد الخطيب", "王小明", "राम शर्मा"),
    *("Nona Hill", "Don Draper", "Robert Ng", "Mary Ann de la Cruz", "José Ortega y Gasset"),
    *("山田 太郎", "Nursel Kaya", "Γιώργος Παπαδόπουλος", "Alexander Best", "Søren O'Brien"),
]


def matched(cells, roster, who=None, **columns):
    """Each cell is one respondent's answer. By default they are the roster's first people."""
    ids = [f"s{at}" for at in range(len(roster))]
    survey = pd.DataFrame({"id": who or ids[: len(cells)], "friends": cells})
    people = pd.DataFrame({"id": ids, "name": roster, **columns})
    return fairim.match(
        survey, people, source_column="id", target_column="friends", layout="survey"
    )


def meant(cell):
    return [row.id and ROSTER[int(row.id[1:])] for row in matched([cell], ROSTER).rows]


@pytest.mark.parametrize(
    ("name", "ways"),
    [
        ("María García", "MARIA  GARCIA|garcia maria|García, María|M. García|Maria G|maria"),
        ("María García", "Maria Gracia|Mria Garcia|MariaGarcia|Mrs. García|Maria Elena Garcia|s1"),
        ("Søren O'Brien", "soren obrien|Soren O Brien|O'Brien, S."),
        ("Mary Ann de la Cruz", "Maryann Delacruz|Mary Cruz"),
        ("José Ortega y Gasset", "Ortega y Gasset, Jose"),
        ("Don Draper", "Don|Mr Draper|D.D."),
        ("Robert Ng", "Bob Ng|Rob"),
        ("Alexander Best", "Alex Best"),
        ("Иван Петров", "петров иван|И. Петров|Ivan Petrov"),
        ("Γιώργος Παπαδόπουλος", "ΓΙΩΡΓΟΣ ΠΑΠΑΔΟΠΟΥΛΟΣ|Giorgos Papadopoulos"),
        ("محمد الخطيب", "مُحَمَّد الخطيب|Mohammed Al Khatib"),
        ("राम शर्मा", "शर्मा राम|Ram Sharma"),
        ("王小明", "王 小明|小明|王晓明|Xiaoming Wang|Wang Xiao Ming"),
        ("山田 太郎", "山田太郎さん"),
    ],
)
def test_a_name_is_found_however_it_is_written(name, ways):
    assert {way: meant(way) for way in ways.split("|")} == {way: [name] for way in ways.split("|")}


@pytest.mark.parametrize(
    "cell",
    [
        "Nona Hill, Don Draper and Robert Ng",
        "Hill, Nona; Draper, Don; Ng, Robert",
        "Hill, Nona, Draper, Don, and Ng, Robert",
        "Nona / Don & Robert",
        "1. Nona Hill 2. Don Draper 3. Robert Ng",
        "Nona Hill Don Draper Robert Ng",
    ],
)
def test_a_cell_may_hold_several_names(cell):
    assert meant(cell) == ["Nona Hill", "Don Draper", "Robert Ng"]


@pytest.mark.parametrize(
    "cell", ["none", "N/A", "-", "the nurse", "my best friend", "Nona's mother", "me", "my sister"]
)
def test_what_is_no_name_is_surely_nobody_even_beside_a_name_like_it(cell):
    (row,) = matched([cell], ROSTER).rows
    assert (row.id, row.sure) == ("", True)


@pytest.mark.parametrize("cell", ["Nona Smith", "Smith, Nona", "Xavier Young"])
def test_a_stranger_is_left_to_the_user(cell):
    (row,) = matched([cell], ROSTER).rows
    assert (row.written, row.id, row.sure) == (cell, "", False)


TWO_ANNS = ["Bo Ray", "Ann Lee", "Ann Lee", "Cy Fox", "Di Orr", "Ed Poe"]


def test_namesakes_that_nothing_tells_apart_are_both_offered():
    found = matched(["Ann Lee"], TWO_ANNS)
    assert found.rows[0][2:] == ("", False, "s1 (Ann Lee); s2 (Ann Lee)")
    assert found.doubts == [(0, ("s1", "s2"))]


@pytest.mark.parametrize(("ann", "other"), [("s1", "s2"), ("s2", "s1")])
def test_context_picks_among_namesakes_and_the_other_is_still_named(ann, other):
    rooms = {"s1": "AABABB", "s2": "ABAABB"}
    by_class = matched(["Ann Lee"], TWO_ANNS, village=[f"Vale {each}" for each in rooms[ann]])
    told = matched(["Ann (Vale B)"], TWO_ANNS, village=[f"Vale {each}" for each in rooms[other]])
    named_back = matched(["Ann Lee", "Bo Ray"], TWO_ANNS, who=["s0", ann])
    shared = matched(["Ann Lee; Cy Fox", "Cy Fox"], TWO_ANNS, who=["s0", ann])
    for found in (by_class, told, named_back, shared):
        assert found.rows[0].id == ann
    for found in (by_class, named_back, shared):
        assert other in found.rows[0].others
    assert not named_back.rows[0].sure


def test_names_may_be_in_several_columns_under_any_titles():
    survey = pd.DataFrame({"id": [1, 2, 3], "friend": ["Ann Lee", "cy fox", "Ray, Bo"]})
    roster = pd.DataFrame({"id": [1, 2, 3], "A": ["Ray", "Lee", "Fox"], "B": ["Bo", "Ann", "Cy"]})
    found = fairim.match(survey, roster, layout="survey")
    assert [row.id for row in found.rows] == ["2", "3", "1"]


def test_without_a_roster_a_name_that_answers_twice_is_asked_about():
    survey = pd.DataFrame(
        {
            "name": ["Ann Lee", "Bo Ray", "Cy Fox", "Ann Lee"],
            "friend": ["bo ray", "C Fox", "Bo", ""],
        }
    )
    found = fairim.match(survey, layout="survey")
    assert [row.id for row in found.rows] == ["Bo Ray", "Cy Fox", "Bo Ray", "Ann Lee (2)"]
    assert (3, ("Ann Lee (2)", "Ann Lee")) in found.doubts


def test_a_doubt_about_well_connected_people_comes_first():
    roster = [*TWO_ANNS, "Jo Kim", "Jo Kim"]
    found = matched(["Jo Kim", "Ann Lee; Di Orr; Ed Poe; Bo Ray"], roster, who=["s0", "s3"])
    order = [found.rows[doubt.row].written for doubt in found.doubts]
    assert order == ["Ann Lee", "Jo Kim"]


@pytest.mark.parametrize(
    ("script", "setting"), list(zip(("latin", "arabic", "chinese"), SETTINGS, strict=True))
)
def test_generated_surveys_are_matched_well(script, setting):
    own_names, known = SETTINGS[setting]
    made = generate(150, seed=3, script=script, own_names=own_names, roster_known=known)
    found = score(made, fairim.match(made.survey, made.roster if known else None), known)
    assert found.sure_right >= 0.98 and found.resolved >= 0.9 and found.to_check < 0.4
