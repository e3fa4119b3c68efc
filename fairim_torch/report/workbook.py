"""The list as a workbook that a field team can carry, and that `attended` reads back."""

import io
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from fairim_torch.records import Estimate, ResultRecord, SeedResult
from fairim_torch.report.formats import inert
from fairim_torch.report.person_names import columns, name_in

# `data.attendance_sheets` finds these headings again.
ID, CAME, STAND_IN = "id", "came", "stand-in"
_ANSWERED = (CAME, f"{STAND_IN} {CAME}")
_EARLIER, _HELP = "Earlier rounds", "How to use this"
_NO_STAND_IN = "(nobody left)"
# Excel's limits on a sheet's title. It keeps "History" for itself.
_LONGEST_TITLE, _NOT_IN_TITLES, _RESERVED = 31, re.compile(r"[\\/*?:\[\]]"), "History"
# What XML cannot hold.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# In characters: room to write "yes" by hand, and a limit that keeps a row on one printed page.
_NARROWEST, _WIDEST = 9, 32

Rows = list[list[str]]


def workbook(result: ResultRecord) -> bytes:
    """An .xlsx file with a sheet for each site, and one for the earlier rounds.

    It has the columns that the result's `names`, `site` and `contacts` chose, and no others.
    """
    # Only now, since most runs write no workbook.
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for site, rows in _sheets(result).items():
        title = _title(site, [*book.sheetnames, _EARLIER, _HELP, _RESERVED])
        _write(book.create_sheet(title), rows)
    if result.attended or result.absent:
        _write(book.create_sheet(_EARLIER), _earlier_rounds(result))
    notes = book.create_sheet(_HELP)
    for line in _instructions(result):
        notes.append([line])
    book.save(file := io.BytesIO())
    return file.getvalue()


def _sheets(result: ResultRecord) -> dict[str, Rows]:
    """The rows of each site, under their headings."""
    site, named = columns(result, "site"), bool(columns(result, "names"))
    shown = list(dict.fromkeys([*site, *columns(result, "contacts")]))
    taken = {ID, CAME, *["name"] * named}
    about = ["name"] * named + [
        f"attribute_{name}" if name.casefold() in taken or name.startswith(STAND_IN) else name
        for name in shown
    ]
    header = [ID, *about, CAME, STAND_IN, *(f"{STAND_IN} {name}" for name in (*about, CAME))]

    def cells(who: Any, attributes: Mapping[str, str] | None) -> list[str]:
        known = [(attributes or {}).get(name, "") for name in shown]
        if who is None:
            return ["", *[_NO_STAND_IN * bool(result.seed_details)] * named, *known, ""]
        return [str(who), *[name_in(result, attributes) or str(who)] * named, *known, ""]

    unexplained = [SeedResult(who, {}, Estimate(0, 0, 0), None, None) for who in result.seeds]
    sites: dict[str, Rows] = defaultdict(list)
    for seed in result.seed_details or unexplained:
        place = seed.attributes.get(site[0]) or "No site" if site else "People to invite"
        row = cells(seed.id, seed.attributes) + cells(seed.stand_in, seed.stand_in_attributes)
        sites[place].append(row)
    in_order = sorted(sites, key=_with_numbers_in_order) or ["People to invite"]
    return {place: [header, *sites[place]] for place in in_order}


def _earlier_rounds(result: ResultRecord) -> Rows:
    rows = [[str(who), "yes"] for who in result.attended]
    rows += [[str(who), "no"] for who in result.absent]
    if len(result.earlier_names) != len(rows):
        return [[ID, CAME], *rows]
    named = zip(rows, result.earlier_names, strict=True)
    return [[ID, "name", CAME], *([who, name or who, came] for (who, came), name in named)]


def _with_numbers_in_order(text: str) -> str:
    """A key under which village 2 comes before village 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold())


def _title(site: str, taken: Collection[str]) -> str:
    """The nearest title that Excel allows, and that no other sheet has."""
    whole = _NOT_IN_TITLES.sub(" ", _writable(inert(site)))
    used, number = {title.casefold() for title in taken}, 1
    title = whole[:_LONGEST_TITLE].strip(" '") or "Site"
    stem = title
    while title.casefold() in used:
        number += 1
        title = f"{stem[: _LONGEST_TITLE - len(str(number)) - 3]} ({number})"
    return title


def _writable(text: str) -> str:
    return _UNWRITABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def _write(sheet: Any, rows: Sequence[Sequence[str]]) -> None:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    answers = DataValidation(type="list", formula1='"yes,no"', allow_blank=True)
    rule, bold = Border(bottom=Side("thin", "BBBBBB")), Font(bold=True)
    wrapped, to_fill = Alignment(wrap_text=True, vertical="top"), PatternFill("solid", "FFF4CC")
    for place, texts in enumerate(zip(*rows, strict=True), 1):
        letter = get_column_letter(place)
        for line, text in enumerate(texts, 1):
            cell = sheet.cell(line, place, _writable(text) or None)
            cell.number_format, cell.border, cell.alignment = "@", rule, wrapped
            if text:
                # Not a formula, an error or a number, whatever it looks like.
                cell.data_type = "s"
            if line == 1:
                cell.font = bold
            elif texts[0] in _ANSWERED:
                cell.fill = to_fill
                answers.add(cell)
        longest = max(map(len, [*texts[0].split(), *texts[1:]]))
        sheet.column_dimensions[letter].width = min(max(longest + 2, _NARROWEST), _WIDEST)
    if len(rows) > 1:
        sheet.add_data_validation(answers)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _instructions(result: ResultRecord) -> list[str]:
    generated = ["This list is for a generated network, and not for real people."]
    alone = ["Where a row has no stand-in, nobody was left who fits its site and the limits."]
    return [
        *generated * bool(result.network.get("generated")),
        'Invite the person on each row, and put yes or no under "came".',
        'If someone declines, invite their stand-in, and answer under "stand-in came" too.',
        *alone * any(seed.stand_in is None for seed in result.seed_details),
        "Someone whose cell is left empty may be chosen again.",
        "For the next round, give this whole file back: on the page, or as attended=.",
        "You may sort rows and add columns. Keep the headings, the ids and every sheet.",
        "This file holds personal data. Share it only with those who make the invitations.",
    ]
