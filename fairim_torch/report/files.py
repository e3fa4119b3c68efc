"""A run's folder: every file whole or not at all, and result.json last."""

import errno
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from fairim_torch.errors import FairimError, listed
from fairim_torch.plan_file import FILE_NAME as PLAN
from fairim_torch.records import InterviewsRecord, OutcomeRecord
from fairim_torch.report import sheets, survey
from fairim_torch.report.encode import result_json
from fairim_torch.report.page.document import report_page
from fairim_torch.report.page.funder import funder_page
from fairim_torch.report.seed_sets import handed_over, seed_sets
from fairim_torch.report.workbook import workbook

RESULT = "result.json"
REPORT = "report.html"
_USUAL = (RESULT, "seeds.csv", "people.csv", REPORT)
_OUR_NAMES = re.compile(
    r"(seeds|breakdown|people|interviews)(_\w*)?\.csv|list(_\w*)?\.xlsx|(report|funder(_\w*)?)\.html"
    r"|plan\.json"
)


def file_names(outcome: OutcomeRecord) -> list[str]:
    """Every file that `write_outcome` makes of this outcome, the report included."""
    sets = seed_sets(outcome)
    return [
        REPORT,
        *(name for one in handed_over(outcome) for name in (one.workbook_file, one.funder_file)),
        *[survey.FILE] * isinstance(outcome, InterviewsRecord),
        *(one.seeds_file for one in sets),
        *(name for one in sets for name, _ in one.lottery_files()),
        *(one.breakdown_file for one in sets if one.result.breakdown),
        *(one.people_file for one in sets if one.result.people is not None),
        RESULT,
    ]


def check_folder(folder: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Refuse, before any work is done, a folder that cannot or must not be written to."""
    path = Path(folder)
    try:
        nearest = next(parent for parent in (path, *path.absolute().parents) if parent.exists())
        if not nearest.is_dir():
            raise FairimError(f"{nearest} is a file, so the results cannot go in {path}.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise FairimError(f"You may not write in {nearest}. Choose another folder.")
        _check_names(path, _USUAL, overwrite)
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_outcome(
    outcome: OutcomeRecord,
    folder: str | os.PathLike[str],
    *,
    report: bool = True,
    overwrite: bool = False,
    plan: bytes | None = None,
) -> list[str]:
    """Write the outcome's files, and name them. A folder with a result.json holds all of them.

    `plan` is the content of plan.json. It never replaces one that no run wrote.
    """
    path = Path(folder)
    check_folder(path, overwrite)
    names = [name for name in file_names(outcome) if report or name != REPORT]
    try:
        if plan and (not os.path.lexists(path / PLAN) or PLAN in _earlier_files(path)):
            names.insert(-1, PLAN)
        _check_names(path, names, overwrite)
        path.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".writing-", dir=path))
        try:
            for name, content in _contents(outcome, names, plan):
                with (staging / name).open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            with _earlier_run_set_aside(path, names) if overwrite else nullcontext():
                _publish(staging, path, names, overwrite)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise _cannot_write(path, error) from None
    return names


def _contents(
    outcome: OutcomeRecord, names: Sequence[str], plan: bytes | None
) -> Iterator[tuple[str, bytes]]:
    if plan and PLAN in names:
        yield PLAN, plan
    if REPORT in names:
        yield REPORT, report_page(outcome).encode()
    for one in handed_over(outcome):
        yield one.workbook_file, workbook(one.result)
        yield one.funder_file, funder_page(one.result).encode()
    if isinstance(outcome, InterviewsRecord):
        yield survey.FILE, sheets.table_csv(survey.rows(outcome))
    for one in seed_sets(outcome):
        yield one.seeds_file, sheets.seeds_csv(one.result)
        for name, seeds in one.lottery_files():
            yield name, sheets.ids_csv(seeds)
        if one.result.breakdown:
            yield one.breakdown_file, sheets.groups_csv(one.result.breakdown)
        if one.result.people is not None:
            yield (
                one.people_file,
                sheets.people_csv(one.result.people, [*one.result.seeds, *one.result.attended]),
            )
    yield RESULT, result_json(outcome, names[:-1])


def _check_names(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    there = [name for name in names if os.path.lexists(folder / name)]
    for name in there:
        file = folder / name
        if not file.is_file() or (name.startswith("people") and not sheets.is_people_csv(file)):
            raise FairimError(
                f"{file} was not written by a run, and the results would replace it. "
                "Choose another folder for them."
            )
    if there and not overwrite:
        raise _taken(folder, there)
    for file in (folder / name for name in there):
        # Windows lets nobody else write to a file that Excel has open.
        if os.access(file, os.W_OK):
            with _naming_locked(file), file.open("r+b"):
                pass


@contextmanager
def _naming_locked(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not isinstance(error, PermissionError) and error.errno != errno.EBUSY:
            raise
        raise FairimError(
            f"{file} is locked, so nothing was replaced. Close it if it is open in another "
            "program, such as Excel, and run again, or choose another folder."
        ) from None


def _earlier_files(folder: Path) -> list[str]:
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError, RecursionError):
        listing = json.loads((folder / RESULT).read_bytes())["files"]
        return [name for name in listing if _OUR_NAMES.fullmatch(name)]
    return []


@contextmanager
def _earlier_run_set_aside(folder: Path, names: Sequence[str]) -> Iterator[None]:
    """Move its files away, and delete them only once the new ones stand; else put them back.

    Its result.json goes first and returns last, so that it never stands beside another run's seeds.
    """
    earlier = _earlier_files(folder)
    aside = Path(tempfile.mkdtemp(prefix=".earlier-", dir=folder))
    moved: list[str] = []
    try:
        for name in dict.fromkeys((RESULT, *earlier, *names)):
            with suppress(FileNotFoundError), _naming_locked(folder / name):
                os.replace(folder / name, aside / name)
                moved.append(name)
        yield
    except BaseException:
        # If this fails too, the earlier files stay where they were set aside.
        for name in reversed(moved):
            _place_new(aside / name, folder / name)
        shutil.rmtree(aside, ignore_errors=True)
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _publish(staging: Path, folder: Path, names: Sequence[str], overwrite: bool) -> None:
    placed: list[Path] = []
    try:
        for name in names:
            if overwrite:
                with _naming_locked(folder / name):
                    os.replace(staging / name, folder / name)
            else:
                _place_new(staging / name, folder / name)
            placed.append(folder / name)
    except BaseException:
        for file in reversed(placed):
            file.unlink(missing_ok=True)
        raise


def _place_new(source: Path, target: Path) -> None:
    """A link, unlike a rename, fails if another run has just taken the name."""
    try:
        os.link(source, target)
    except OSError:
        if os.path.lexists(target):
            raise _taken(target.parent, [target.name]) from None
        # This file system has no hard links.
        os.replace(source, target)


def _taken(folder: Path, names: Sequence[str]) -> FairimError:
    return FairimError(
        f"{folder} already holds {listed(names)}. Choose another folder, or set overwrite=true "
        "to replace the earlier results."
    )


def _cannot_write(folder: Path, error: OSError) -> FairimError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    fix = "Free some space or choose another folder." if full else "Choose another folder."
    return FairimError(f"Cannot write the results in {folder}: {error.strerror or error}. {fix}")
