"""An error says in fields what its message says in words."""

import copy
import pickle

import pytest

from fairim_torch.data import make_groups, select_people
from fairim_torch.errors import FairimError, Message, reason_and_advice

EDGES, PEOPLE = "from,to\na,b\nb,c\n", "id,team\na,x\nb,y\nc,x\n"


def caught(call, *args, **keys):
    with pytest.raises(FairimError) as error:
        call(*args, **keys)
    return pickle.loads(pickle.dumps(error.value))


def test_a_message_alone_makes_an_error():
    error = FairimError("No.")
    assert (str(error), error.args, error.reason, error.advice) == ("No.", ("No.",), "No.", "")
    assert (error.file, error.column, error.key, error.choices) == (None, None, None, ())


def test_an_error_names_its_file_column_key_and_choices(read, tmp_path):
    error = caught(read, EDGES, PEOPLE, id_column="name")
    assert (error.file, error.column) == (str(tmp_path / "people.csv"), "name")
    assert (error.key, error.choices) == ("dataset.id_column", ("id", "team"))
    assert caught(read, "%PDF-1.7", PEOPLE).file == str(tmp_path / "edges.csv")
    assert "survey" in caught(read, EDGES, layout="form").choices
    error = caught(make_groups, read(EDGES, PEOPLE), "taem")
    assert (error.column, error.key, error.choices) == ("taem", "groups", ("team",))
    assert caught(select_people, read(EDGES), "include", ["z"]).key == "include"


def test_advice_on_settings_is_apart_from_the_reason(read):
    error = caught(read, "a\nb\nc\n")
    assert str(error) == f"{error.reason} {error.advice}"
    assert error.key in error.advice and error.key not in error.reason
    warning = copy.deepcopy(Message("It is odd.", "Set k."))
    assert (warning, *reason_and_advice(warning)) == ("It is odd. Set k.", "It is odd.", "Set k.")


def test_a_question_keeps_its_readings_when_pickled(read):
    error = caught(read, "person,event\n1,1\n1,2\n2,1\n")
    assert "\n" not in error.reason and len(error.readings) == str(error).count("\n") == 2
