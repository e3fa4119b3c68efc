"""A field team's workbook, back with its answers: a sheet for each site, and stand-ins."""

from dataclasses import dataclass

from fairim_torch.data.columns import NO, YES
from fairim_torch.data.formats.grid import CellGrid
from fairim_torch.data.formats.parts import open_parts
from fairim_torch.data.formats.signatures import detect_format
from fairim_torch.data.formats.source import SourceFile
from fairim_torch.data.ids import plain_spelling
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError

# As `report.workbook` writes them: a column of ids, and the column that says whether they came.
_INVITED, _STAND_INS = ("id", "came"), ("stand-in", "stand-in came")


@dataclass(frozen=True)
class Sheet:
    """The rows under a sheet's headings, each with its line and its cells by heading."""

    origin: str
    headings: list[str]
    rows: list[tuple[int, dict[str, str]]]


def field_sheets(source: SourceFile) -> list[Sheet]:
    """The sheets that list people, if `source` is such a workbook; else none."""
    if detect_format(source) != "excel":
        return []
    grids = (read(TableKeys(comment="")) for read in open_parts(source).values())
    sheets = [sheet for grid in grids if isinstance(grid, CellGrid) and (sheet := _sheet(grid))]
    with_answers = sum(set(_INVITED) <= set(sheet.headings) for sheet in sheets)
    ours = with_answers > 1 or any(_STAND_INS[1] in sheet.headings for sheet in sheets)
    return sheets if ours else []


def _sheet(grid: CellGrid) -> Sheet | None:
    # Staff may have put a title above the headings.
    for top in grid.head:
        headings = [cell.casefold() for cell in top.cells]
        if {*_INVITED, _STAND_INS[1]} & set(headings):
            rows = [
                (row.line, dict(zip(headings, row.cells, strict=False)))
                for row in grid.rows(top.line + 1)
            ]
            return Sheet(grid.origin, headings, rows)
    return None


def invited(sheets: list[Sheet]) -> list[str]:
    """The ids on every sheet, each once, without the stand-ins."""
    ids = (cells.get("id") for sheet in sheets for _, cells in sheet.rows)
    return list(dict.fromkeys(filter(None, ids)))


def attendance(key: str, origin: str, sheets: list[Sheet]) -> dict[str, bool]:
    """Whether each person with an answer came. Someone who came once has come."""
    came: dict[str, bool] = {}
    for sheet in sheets:
        for heading in _INVITED:
            if sheet.headings.count(heading) != 1:
                raise FairimError(f'{key}: {sheet.origin} needs one column headed "{heading}".')
        for line, cells in sheet.rows:
            for who, heading in (_INVITED, _STAND_INS):
                if not (answer := plain_spelling(cells.get(heading, "")).casefold()):
                    continue
                where = f"{key}: {sheet.origin}, row {line}"
                if answer not in YES | NO:
                    raise FairimError(
                        f'{where}: write yes, no or nothing under "{heading}", not '
                        f"{quoted(cells[heading])}."
                    )
                if not (person := cells.get(who)):
                    raise FairimError(f'{where} has an answer, but nobody\'s id under "{who}".')
                came[person] = came.get(person, False) or answer in YES
    if not came:
        raise FairimError(f'{key}: {origin} does not say who came. Write yes or no under "came".')
    return came
