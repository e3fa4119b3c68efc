import pytest

from fairim_torch.errors import FairimError
from fairim_torch.sweeps.jobs import FileDigests, check_inputs, identify, label, varied_keys


def job(edges="absent.csv", **changes):
    config = {
        "task": "solve",
        "k": 5,
        "concept": {"name": "dc"},
        "dataset": {"name": "file", "edges": str(edges)},
    }
    return identify({**config, **changes}, "the command", FileDigests())


def test_a_name_says_what_the_job_is_and_follows_every_setting():
    assert job().name.startswith("file-dc-")
    assert job().name == job(overwrite=True).name == job(samples=None).name
    others = [job(), job(k=6), job(seed=1), job(concept={"name": "welfare", "alpha": -2})]
    assert len({each.name for each in others}) == 4
    assert len({each.network for each in others}) == 1


def test_a_name_follows_a_files_contents_but_not_its_folder(tmp_path):
    here, there = tmp_path / "edges.csv", tmp_path / "moved" / "edges.csv"
    there.parent.mkdir()
    here.write_text("1,2\n")
    there.write_text("1,2\n")
    before, picks = job(here), job(given=str(here))
    assert job(there).name == before.name
    here.write_text("1,3\n")
    assert job(here).name != before.name
    assert job(here).network != before.network
    assert job(given=str(here)).name != picks.name


@pytest.mark.parametrize(("key", "is_file"), [("attended", 1), ("absent", 1), ("costs", 0)])
def test_who_came_may_be_a_file_and_costs_are_a_column(tmp_path, key, is_file):
    (tmp_path / "fee").write_text("id\n1\n")
    assert len(job(**{key: str(tmp_path / "fee")}).inputs) == is_file


def test_no_k_is_25_unless_money_is_the_limit():
    assert job(k=None).name == job(k=25).name
    assert job(k=None, max_cost=9).name != job(k=25, max_cost=9).name


def test_a_file_that_changes_after_planning_is_noticed(tmp_path):
    edges = tmp_path / "edges.csv"
    edges.write_text("1,2\n")
    planned, digests = job(edges), FileDigests()
    check_inputs(planned, digests)
    edges.write_text("1,2\n2,3\n")
    with pytest.raises(FairimError, match="changed after the sweep began"):
        check_inputs(planned, digests)


def test_an_option_that_only_some_jobs_have_has_not_varied():
    jobs = [job(groups="age"), job(groups=["a", "b"], concept={"name": "welfare", "alpha": -2})]
    assert varied_keys(jobs) == ["concept", "groups"]
    assert label(jobs[1], varied_keys(jobs)) == "concept=welfare groups=[a,b]"
