import pytest

from fairim_torch.records import GroupSize
from fairim_torch.report.group_names import GroupNames


def named(*names):
    return GroupNames(GroupSize(name, 1) for name in names)


@pytest.mark.parametrize(
    ("name", "heading", "label", "phrase"),
    [
        ("ethnicity=asian", "Ethnicity", "Asian", "Asian (ethnicity)"),
        ("age=65+", "Age", "65+", "65+ (age)"),
        ("HIV status=iOS user", "HIV status", "iOS user", "iOS user (HIV status)"),
        ("race=black & sex=man", "Race and sex", "Black, man", "Black, man (race and sex)"),
        ("unit=R & D & sex=f", "Unit and sex", "R & D, f", "R & D, f (unit and sex)"),
        ("rule=a=b", "Rule", "A=b", "A=b (rule)"),
        ("group=3", "Group", "3", "Group 3"),
        ("others", "Group", "others", "others"),
        ("=SUM(A1)", "Group", "=SUM(A1)", "=SUM(A1)"),
    ],
)
def test_a_name_is_read_as_a_label_under_a_heading(name, heading, label, phrase):
    names = named(name)
    assert (names.heading(name), names.label(name), names.phrase(name)) == (heading, label, phrase)


def test_groups_that_would_read_alike_keep_their_names():
    own = ["side=far_west", "side=Far west", "side=east"]
    assert list(map(named(*own).label, own)) == ["side=far_west", "side=Far west", "East"]


def test_a_label_of_two_attributes_is_told_apart():
    names = named("home=north", "work=north")
    assert (names.label("work=north"), names.brief("work=north")) == ("North", "North (work)")
