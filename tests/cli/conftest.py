import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from fairim_torch.run import main


@dataclass
class Ended:
    status: int
    out: str
    err: str


@pytest.fixture
def fairim(tmp_path, monkeypatch, capsys):
    """Run the command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main(arguments)
        return Ended(status, *capsys.readouterr())

    return run


@pytest.fixture
def stars(tmp_path):
    """Arguments for two stars: 007 with six leaves in the north, 7 with three in the south."""
    leaves = {"007": "abcdef", "7": "xyz"}
    edges = [f"{hub},{leaf}" for hub in leaves for leaf in leaves[hub]]
    people = [f"{person},north" for person in ["007", *leaves["007"]]]
    people += [f"{person},sud-été" for person in ["7", *leaves["7"]]]
    (tmp_path / "edges.csv").write_text("\n".join(["source,target", *edges]) + "\n")
    (tmp_path / "people.csv").write_text("\n".join(["id,région", *people]) + "\n", "utf-8")
    return ["dataset=file", "dataset.edges=edges.csv", "dataset.nodes=people.csv", "groups=région"]


@pytest.fixture
def stored(tmp_path):
    """Every result.json under a folder, by the name of the folder that holds it."""

    def read(folder):
        files = sorted(Path(tmp_path, folder).rglob("result.json"))
        return {file.parent.name: json.loads(file.read_bytes()) for file in files}

    return read
