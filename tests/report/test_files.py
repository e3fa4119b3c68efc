import csv
import errno
import json
import os
from dataclasses import replace

import numpy as np
import pytest

from fairim_torch.errors import FairimError
from fairim_torch.report import check_folder, files, write_outcome
from fairim_torch.results import Estimate, Objective, People, load_result
from tests.report import outcomes
from tests.report.outcomes import AWKWARD


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def strict_json(path):
    return json.loads(path.read_bytes(), parse_constant=pytest.fail)


def test_result_json_keeps_the_contract(tmp_path):
    outcomes.result().save(tmp_path)
    assert names(tmp_path) == ["people.csv", "report.html", "result.json", "seeds.csv"]
    record = strict_json(tmp_path / "result.json")
    assert next(iter(record.items())) == ("format_version", 1)
    assert (record["concept"], record["k"], record["seeds"]) == ("dc", 3, ["p0", "p1", "p2"])
    assert record["influence"] == {"mean": 12.5, "low": 12.4, "high": 12.6}
    assert record["groups"][1].items() >= {"size": 20, "seeds": 1, "demand": 2.5}.items()
    assert record["bound"].keys() >= {"value", "gap"}
    assert record["people"] == {"cascades": 20000}
    assert record.keys() >= {"min_fraction", "mean_violation", "demands_met", "price_of_fairness"}
    assert record.keys() >= {"network", "device", "seconds", "warnings", "config", "versions"}


def test_a_callers_own_ids_and_numbers_become_strict_json(tmp_path):
    lottery = outcomes.lottery()
    ids = [np.int64(7), (1, 2), 2**70]
    odd = replace(
        lottery,
        seeds=ids,
        seed_details=[replace(lottery.seed_details[0], id=7, stand_in=0)],
        lottery=replace(lottery.lottery, sets=[ids, ids]),
        price_of_fairness=np.float32(1.5),
        objective=Objective("welfare", Estimate(-np.inf, np.nan, 0.0)),
        config={"path": tmp_path, "broken": "\udc80", "array": np.arange(2)},
    )
    odd.save(tmp_path)
    record = strict_json(tmp_path / "result.json")
    assert record["seeds"] == record["lottery"]["sets"][0] == ["7", "(1, 2)", str(2**70)]
    assert [record["seed_details"][0][key] for key in ("id", "stand_in")] == ["7", "0"]
    assert record["objective"]["value"] == {"mean": None, "low": None, "high": 0.0}
    assert record["config"] == {"path": str(tmp_path), "broken": "\udc80", "array": [0, 1]}
    assert load_result(tmp_path).price_of_fairness == 1.5


def test_seeds_csv_says_why_each_person_is_there(tmp_path):
    outcomes.result().save(tmp_path)
    assert (tmp_path / "seeds.csv").read_bytes().split(b"\r\n")[:2] == [
        b"id,side,loss,loss_low,loss_high,reaches,stand_in",
        b"p0,east,2.0000,1.9500,2.0500,side=east,p59",
    ]


@pytest.mark.parametrize("name", ["seeds.csv", "people.csv"])
def test_no_cell_starts_a_formula_and_the_guard_can_be_undone(tmp_path, name):
    ids = [*AWKWARD, "+1", "\tx", "\rx"]
    outcomes.result(ids, k=len(ids)).save(tmp_path)
    table = rows(tmp_path / name)
    cells = [cell for row in table for cell in row.values()]
    assert not any(cell.startswith(("=", "+", "-", "@", "\t", "\r")) for cell in cells)
    assert [row["id"].removeprefix("'") for row in table] == ids
    assert (tmp_path / name).read_bytes().startswith(b"\xef\xbb\xbfid,")


def test_seeds_csv_reads_back_as_the_same_people(tmp_path):
    import networkx

    from fairim_torch.data import as_network, select_people

    outcomes.awkward().save(tmp_path)
    network = as_network(networkx.path_graph([*AWKWARD, "other"]))
    people = select_people(network, "given", str(tmp_path / "seeds.csv"))
    assert [network.ids[person] for person in people] == AWKWARD


def test_attributes_never_take_our_columns(tmp_path):
    result = outcomes.result()
    attributes = {"ID": "a", "loss": "b", "attribute_loss": "c", "=x": "d"}
    details = [replace(seed, attributes=attributes) for seed in result.seed_details]
    replace(result, seed_details=details).save(tmp_path)
    first = rows(tmp_path / "seeds.csv")[0]
    assert list(first.values())[:6] == ["p0", "a", "b", "c", "d", "2.0000"]
    assert list(first)[1:5] == ["attribute_ID", "attribute_loss", "attribute_attribute_loss", "'=x"]


def test_people_csv_gives_wilson_intervals(tmp_path):
    outcomes.result(["a", "b", "c"], 1, people=People(["a", "b", "c"], [1.0, 0.5, 0.0], 100)).save(
        tmp_path
    )
    assert [list(row.values()) for row in rows(tmp_path / "people.csv")] == [
        ["a", "1.0", "0.963007", "1.000000", "1"],
        ["b", "0.5", "0.403832", "0.596168", "0"],
        ["c", "0.0", "0.000000", "0.036993", "0"],
    ]


def test_every_seed_set_has_a_file(tmp_path):
    for kind in ("comparison", "frontier", "lottery"):
        outcomes.EVERY_KIND[kind]().save(tmp_path / kind)
    assert {"seeds_total.csv", "seeds_dc.csv"} <= set(names(tmp_path / "comparison"))
    assert len(list((tmp_path / "frontier").glob("seeds_point_*.csv"))) == 5
    assert [row["id"] for row in rows(tmp_path / "lottery/seeds_set_1.csv")] == ["p7", "p8", "p2"]


def test_the_names_of_sets_stay_inside_the_folder_and_apart(tmp_path):
    results = dict.fromkeys(["../up", "A b", "a-B"], outcomes.result())
    comparison = replace(outcomes.comparison(), results=results, differences=[])
    comparison.save(tmp_path / "run")
    assert names(tmp_path) == ["run"]
    assert len(list((tmp_path / "run").glob("seeds_*.csv"))) == 3
    assert load_result(tmp_path / "run") == comparison


def test_a_second_run_is_refused_unless_asked_for(tmp_path):
    outcomes.frontier().save(tmp_path)
    (tmp_path / "seeds_mine.csv").write_text("id\np5\n")
    with pytest.raises(FairimError, match="overwrite=true"):
        outcomes.result().save(tmp_path)
    assert load_result(tmp_path) == outcomes.frontier()
    outcomes.inspection().save(tmp_path, overwrite=True)
    assert names(tmp_path) == ["report.html", "result.json", "seeds_mine.csv"]


def test_a_node_table_called_people_csv_is_never_replaced(tmp_path):
    (tmp_path / "people.csv").write_text("id,region\n1,east\n")
    with pytest.raises(FairimError, match="was not written by a run"):
        outcomes.result().save(tmp_path, overwrite=True)
    assert names(tmp_path) == ["people.csv"]


def test_an_edited_listing_cannot_remove_other_files(tmp_path):
    (tmp_path / "keep.csv").touch()
    (tmp_path / "run").mkdir()
    (tmp_path / "run/result.json").write_text('{"files": ["../keep.csv"]}')
    outcomes.result().save(tmp_path / "run", overwrite=True)
    assert names(tmp_path) == ["keep.csv", "run"]


def test_check_folder_minds_only_a_runs_own_files(tmp_path):
    (tmp_path / "error.txt").touch()
    check_folder(tmp_path, False)
    check_folder(tmp_path / "not/yet", False)
    assert names(tmp_path) == ["error.txt"]
    with pytest.raises(FairimError, match="is a file"):
        check_folder(tmp_path / "error.txt/run", False)


def test_a_full_disk_leaves_the_earlier_results_whole(tmp_path, monkeypatch):
    outcomes.result().save(tmp_path)
    before = {name: (tmp_path / name).read_bytes() for name in names(tmp_path)}
    room = iter([None, None, None])

    def fill_up(descriptor):
        if next(room, "full"):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(FairimError, match="No space left"):
        outcomes.unmet().save(tmp_path, overwrite=True)
    assert {name: (tmp_path / name).read_bytes() for name in names(tmp_path)} == before


def test_result_json_appears_last_and_hard_links_are_optional(tmp_path, monkeypatch):
    order = []

    def no_links(source, target):
        order.append(target.name)
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", no_links)
    outcomes.lottery().save(tmp_path)
    assert order[-1] == "result.json"
    assert sorted(order) == names(tmp_path)


def test_a_run_that_loses_a_race_takes_its_files_back(tmp_path, monkeypatch):
    encode = files.result_json

    def finish_second(outcome, listing):
        (tmp_path / "result.json").write_text("theirs")
        return encode(outcome, listing)

    monkeypatch.setattr(files, "result_json", finish_second)
    with pytest.raises(FairimError, match=r"already holds result\.json"):
        write_outcome(outcomes.result(), tmp_path)
    assert names(tmp_path) == ["result.json"]
    assert (tmp_path / "result.json").read_text() == "theirs"


@pytest.mark.parametrize("name", ["seeds.csv", "report.html", "result.json"])
@pytest.mark.parametrize("ends", [slice(0, 2), slice(1, 2)], ids=["held", "only not replaced"])
def test_a_locked_file_is_named_and_nothing_is_replaced(tmp_path, monkeypatch, name, ends):
    outcomes.lottery().save(tmp_path)
    before = {each: (tmp_path / each).read_bytes() for each in names(tmp_path)}
    rename = os.replace

    def as_on_windows(*paths):
        if tmp_path / name in paths[ends]:
            raise PermissionError(errno.EACCES, "Access is denied")
        rename(*paths)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(FairimError, match=f"{name} is locked.*Close it"):
        outcomes.unmet().save(tmp_path, overwrite=True)
    assert {each: (tmp_path / each).read_bytes() for each in names(tmp_path)} == before


def test_a_locked_file_is_found_before_the_work_is_done(tmp_path, monkeypatch):
    outcomes.result().save(tmp_path)
    opened = type(tmp_path).open

    def as_on_windows(path, mode="r", **options):
        if path.name == "seeds.csv" and "+" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(path, mode, **options)

    monkeypatch.setattr(type(tmp_path), "open", as_on_windows)
    with pytest.raises(FairimError, match=r"seeds\.csv is locked"):
        check_folder(tmp_path, overwrite=True)
