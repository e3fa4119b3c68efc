import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("fairim_torch", "configs"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    wanted = {
        path.relative_to(source).as_posix().replace("configs/", "fairim_torch/configs/")
        for path in source.rglob("*")
        if path.is_file()
    }
    for file in (
        ROOT / "pyproject.toml",
        ROOT / "setup.py",
        ROOT / "LICENSE",
        *ROOT.glob("README.md"),
    ):
        shutil.copy(file, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert wanted - set(wheel.namelist()) == set(), "add these to pyproject.toml"
        wheel.extractall(site)

    script = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]["fairim"]
    module, function = script.split(":")
    run = f"import {module} as m; print(m.__file__); raise SystemExit(m.{function}())"
    ended = subprocess.run(
        [sys.executable, "-c", run, "task=inspect", "hydra.run.dir=out"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert ended.stdout.startswith(str(site))
    assert (tmp_path / "out" / "report.html").exists()
