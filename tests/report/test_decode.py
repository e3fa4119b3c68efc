import json
import random
from pathlib import Path

import pytest

from fairim_torch.errors import FairimError
from fairim_torch.report import write_outcome
from fairim_torch.results import load_result
from tests.report import outcomes
from tests.report.outcomes import EVERY_KIND


@pytest.fixture
def stored(tmp_path):
    write_outcome(outcomes.result(), tmp_path, report=False)
    return tmp_path / "result.json"


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_every_outcome_comes_back_whole(tmp_path, kind):
    outcome = EVERY_KIND[kind]()
    write_outcome(outcome, tmp_path, report=False)
    assert load_result(tmp_path) == load_result(str(tmp_path / "result.json")) == outcome


def test_a_stored_format_1_file_still_opens_and_shows(tmp_path):
    # From `dataset=youth`, a generated network. Never refresh it: it stands for users' old files.
    result = load_result(Path(__file__).with_name("format_1.json"))
    assert (result.concept, result.k, result.seeds[:3]) == ("dc", 15, ["0", "2", "7"])
    assert result.influence.mean == pytest.approx(24.30, abs=0.005)
    assert result.demands_met
    assert "Mixed (race), with 33.3%" in str(result)
    result.save(tmp_path)
    assert load_result(tmp_path) == result


def test_people_come_back_from_beside(tmp_path):
    outcomes.awkward().save(tmp_path / "one")
    assert load_result(tmp_path / "one").people == outcomes.awkward().people
    outcomes.frontier().save(tmp_path / "many")
    assert load_result(tmp_path / "many").points[2].people == outcomes.result().people


def test_people_csv_may_be_deleted_but_not_cut_short(stored):
    people = stored.with_name("people.csv")
    people.write_bytes(people.read_bytes()[:200])
    with pytest.raises(FairimError, match=r"people\.csv is damaged.*60 rows"):
        load_result(stored)
    people.unlink()
    assert load_result(stored).people is None


def test_a_newer_format_asks_for_an_upgrade(stored):
    edit(stored, format_version=2)
    with pytest.raises(FairimError, match=r"has format 2.*Upgrade"):
        load_result(stored)


def test_fields_added_within_a_format_are_passed_over(stored):
    edit(stored, added_later=[1])
    assert load_result(stored) == outcomes.result()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": "1"}, "no format_version"),
        ({"task": ["solve"]}, "task should be one of"),
        ({"seeds": "p0"}, "seeds should be a list"),
        ({"seeds": ["p0"]}, "k is 3, but it lists 1"),
        ({"influence": {"mean": 1.0}}, "influence.low is missing"),
        ({"influence": {"mean": None, "low": 1, "high": 2}}, "influence.mean should be a number"),
        ({"groups": [{"name": 5}]}, r"groups\[0\].name should be text"),
        ({"network": {}}, "network.directed"),
    ],
)
def test_damage_is_named(stored, changes, cause):
    edit(stored, **changes)
    with pytest.raises(FairimError, match=f"damaged.*{cause}"):
        load_result(stored)


@pytest.mark.parametrize(
    "content",
    [b"", b'{"format_version": 1, "ta', b"\xff\x00\x81", b"[]", b"[" * 100_000],
    ids=["empty", "cut", "binary", "list", "deep"],
)
def test_other_files_are_refused(stored, content):
    stored.write_bytes(content)
    with pytest.raises(FairimError, match="damaged or is not a fairim result"):
        load_result(stored)


def test_a_folder_without_a_result_is_named(tmp_path):
    with pytest.raises(FairimError, match=r"There is no .*result\.json"):
        load_result(tmp_path)


@pytest.mark.parametrize(
    "kind", ["unmet", "lottery", "comparison", "budget", "inspection", "campaign"]
)
def test_a_mangled_file_is_refused_or_else_can_be_shown(tmp_path, kind):
    write_outcome(EVERY_KIND[kind](), tmp_path, report=False)
    file = tmp_path / "result.json"
    text, rng, refused = file.read_text(), random.Random(0), 0
    for _ in range(60):
        parent, key, value = None, None, (record := json.loads(text))
        while value and isinstance(value, dict | list) and (key is None or rng.random() < 0.8):
            key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
            parent, value = value, value[key]
        parent[key] = rng.choice([None, "x", -1, 0, 1.5, [], {}, True])
        file.write_text(json.dumps(record))
        try:
            assert "</table>" in load_result(file)._repr_html_()
        except FairimError:
            refused += 1
    assert refused > 20
