"""People as a planner knows them: by name, where a column gives one."""

from collections import Counter
from collections.abc import Sequence

from fairim_torch import FairimError
from fairim_torch.app.reading import Dataset
from fairim_torch.errors import did_you_mean

ANSWERS = {
    **dict.fromkeys(["yes", "y", "x", "true", "1"], True),
    **dict.fromkeys(["no", "n", "false", "0"], False),
}


class People:
    """Everyone's label. A namesake's comes with the id, and someone with no name is their id."""

    def __init__(self, dataset: Dataset | None, columns: Sequence[str]) -> None:
        cells = [dataset.ids, *(dataset.network[name] for name in columns)] if dataset else []
        rows = zip(*cells, strict=True)
        names = {who: " ".join(filter(None, parts)) for who, *parts in rows}
        bearers = Counter(names.values())
        self.labels = {
            who: who if not name else name if bearers[name] == 1 else f"{name} ({who})"
            for who, name in names.items()
        }

    def __call__(self, who: str) -> str:
        return self.labels.get(who, who)

    def all(self, ids: Sequence[str]) -> list[str]:
        return [self(who) for who in ids]

    def find(self, typed: str) -> str:
        """The id of someone whose id or label was typed, perhaps in another case."""
        if typed in self.labels:
            return typed
        folded = typed.casefold()
        alike = [who for who in self.labels if folded in (who.casefold(), self(who).casefold())]
        if len(alike) != 1:
            hint = did_you_mean(typed, self.labels.values())
            raise FairimError(f'Nobody in the network is called "{typed}".{hint}')
        return alike[0]


def yes_no_columns(dataset: Dataset) -> list[str]:
    cells = {each.name: set(dataset.network[each.name]) - {""} for each in dataset.attributes}
    return [name for name in cells if all(cell.casefold() in ANSWERS for cell in cells[name])]


def said(ids: Sequence[str], column: str, cells: Sequence[str]) -> dict[str, bool]:
    """The yes or no of everyone whose cell is filled."""
    if odd := next((cell for cell in cells if cell and cell.casefold() not in ANSWERS), None):
        raise FairimError(f'Write yes, no or nothing under "{column}", not "{odd}".')
    return {who: ANSWERS[cell.casefold()] for who, cell in zip(ids, cells, strict=True) if cell}
