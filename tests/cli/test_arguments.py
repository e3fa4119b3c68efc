import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from fairim_torch.cli.arguments import alternatives, for_hydra, read_mapping, value_of
from fairim_torch.errors import FairimError


def resolved(argument):
    config = OmegaConf.create({"key": value_of(argument)})
    return OmegaConf.to_container(config, resolve=True)["key"]


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("given=[007,12]", ["007", "12"]),
        ("given=[1e3, 1.0, 1_000, true, null, NA]", ["1e3", "1.0", "1_000", "true", "null", "NA"]),
        ("given=007", "007"),
        ("given=null", None),
        ("given=[]", []),
        ("include=[O'Brien,'Núñez, José',\"x\"]", ["O'Brien", "Núñez, José", "x"]),
        ("exclude=[${k},'${oc.env:HOME}']", ["${k}", "${oc.env:HOME}"]),
        ("groups=race*gender", "race*gender"),
        ("groups=[race*gender, âge (years)]", ["race*gender", "âge (years)"]),
        ("groups=2019", "2019"),
        ("dataset.edges=my data [v2], é=1.csv", "my data [v2], é=1.csv"),
        ("dataset.edges='a,b.csv'", "a,b.csv"),
        ("dataset.edges=C:\\data\\", "C:\\data\\"),
        ("dataset.edges=001", "001"),
        ("dataset.nodes=1e6", 1e6),
        ("dataset.separator=;", ";"),
        ("dataset.separator=,", ","),
        ("model.attendance=présence", "présence"),
        ("model.attendance=0.5", 0.5),
        ("bins=[18,30]", [18, 30]),
    ],
)
def test_values_arrive_as_typed(argument, value):
    assert resolved(argument) == value


def test_a_path_expands_variables_unless_a_file_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SOME_FOLDER", "data")
    name = "${oc.env:SOME_FOLDER}.csv"
    assert resolved(f"dataset.edges={name}") == "data.csv"
    (tmp_path / name).touch()
    assert resolved(f"dataset.edges={name}") == name


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.text("ab0 é,=[]{}()$\\'\"*:~", min_size=1, max_size=8))
def test_the_name_of_any_file_is_kept(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / f"named {name}"
    path.touch()
    for key in ("dataset.edges", "given"):
        assert alternatives(f"{key}={path}", []) == [f"{key}={path}"]
        assert resolved(f"{key}={path}") == str(path)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.sampled_from(["k", "groups", "bins", "+a"]), st.text("a1 é,=[]{}()$\\'\":", max_size=8))
def test_any_value_is_passed_on_or_refused_in_our_words(key, value):
    try:
        for argument in alternatives(f"{key}={value}", []):
            assert for_hydra(argument).startswith(f"{key}=")
            value_of(argument)
    except FairimError as error:
        assert key in str(error)


@pytest.mark.parametrize(
    ("argument", "values"),
    [
        ("k=range(1,4)", ["1", "2", "3"]),
        ("k=5", ["5"]),
        ("concept=glob(*,exclude=dc)", ["total"]),
        ("groups=région,[race,gender],a*b", ["région", "[race,gender]", "a*b"]),
        ("groups=choice(a,b)", ["a", "b"]),
        ("given=[007,12],[7]", ["[007,12]", "[7]"]),
        ("dataset.edges=a b.csv,'c,d.csv'", ["a b.csv", "'c,d.csv'"]),
        ("concept.seats={g=a:1,g=b:2},{g=a:3}", ["{g=a:1,g=b:2}", "{g=a:3}"]),
    ],
)
def test_a_swept_argument_stands_for_its_values(argument, values):
    key = argument.partition("=")[0]
    assert alternatives(argument, ["dc", "total"]) == [f"{key}={value}" for value in values]


def test_group_names_are_typed_as_they_are_printed():
    text = "{age=65+: 0.1, région=été:2,'town=Hull, East':1e-2,time=9:30:3}"
    assert read_mapping("concept.targets", resolved(f"concept.targets={text}")) == {
        "age=65+": 0.1,
        "région=été": 2,
        "town=Hull, East": 0.01,
        "time=9:30": 3,
    }
    assert read_mapping("bins", "{âge:[18, 30.5],pay:[10]}") == {"âge": [18, 30.5], "pay": [10]}


@pytest.mark.parametrize("text", ["{a}", "{a:}", "{a:many}", "{a:1", "{:1}", "{a:[1}", "{a:1,a:2}"])
def test_a_broken_mapping_is_refused(text):
    with pytest.raises(FairimError, match=r"concept\.seats"):
        read_mapping("concept.seats", text)


def test_a_quoted_name_may_end_in_a_backslash():
    assert value_of(r"include=['a\\','b']") == ["a\\", "b"]
