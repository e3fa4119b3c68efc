"""Markdown tables of figures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    """`form` formats both the figure and its limit; `basis` gives the figures behind a ratio."""

    what: str
    measured: float
    form: str
    least: float | None = None
    most: float | None = None
    basis: str = ""

    @property
    def met(self) -> bool:
        high_enough = self.least is None or self.measured >= self.least
        return high_enough and (self.most is None or self.measured <= self.most)

    def row(self) -> list[str]:
        word, limit = ("at least", self.least) if self.most is None else ("at most", self.most)
        return [
            self.what,
            self.form.format(self.measured),
            f"{word} {self.form.format(limit)}",
            "yes" if self.met else "**no**",
            self.basis,
        ]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def target_table(targets: Iterable[Target]) -> str:
    return table(["what", "measured", "target", "met", "from"], (each.row() for each in targets))


def seconds(value: float) -> str:
    return f"{value:.2g} s" if value < 10 else f"{value:.0f} s"


def against(ours: float, theirs: float) -> str:
    return f"{seconds(ours)} against {seconds(theirs)}"
