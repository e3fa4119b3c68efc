"""Step 2: what the planner asked for, as typed, and the keywords that it stands for."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from werkzeug.datastructures import MultiDict

from fairim_torch import FairimError
from fairim_torch.app.people import said, yes_no_columns
from fairim_torch.app.reading import AttributeView, Dataset
from fairim_torch.matching import name_columns
from fairim_torch.report import LOOKS

# The library's default chance, and about a third and three times as much.
UNKNOWN_P = (0.03, 0.1, 0.3)
# Each concept on offer, in a planner's words: a title and a line of help.
GOALS = {
    "dc": (
        "Give every group its fair share",
        "Each group does as well as it could alone with its share of the budget. "
        "Then reach as many as possible.",
    ),
    "maximin": (
        "Lift the group that is served least",
        "The least-reached group gets as much as it can, even if fewer are reached in all.",
    ),
    "ex_post": (
        "Miss no group in the one campaign you run",
        "Averages hide that a small group often gets nobody. This lifts whichever group "
        "fares worst.",
    ),
    "floor": (
        "Promise every group a minimum",
        "Reach at least this much of each group, and then as many as possible.",
    ),
    "quota": (
        "Make the list look like the community",
        "Each group gets places by its size. That is fair in who is invited, not who is reached.",
    ),
    "individual": (
        "Leave no one person out",
        "The person least likely to hear gets the best chance possible. It needs no groups.",
    ),
    "total": ("Reach the most people", "No regard for groups. Small ones often get little."),
}
WITHOUT_GROUPS = ("total", "individual")
# The list first offered is a tenth of the people, up to the library's default.
_PEOPLE_A_SEED, _MOST_SEEDS_OFFERED = 10, 25
# The first question of a survey is more often about consent than about who someone is.
_OF_IDENTITY = re.compile(
    r"gender|\bsex\b|\brac(e|ial)\b|ethnic|caste|religio|group", re.IGNORECASE
)
_OF_SITES = re.compile(r"\b(site|village|school|clinic|branch|class(room)?)\b", re.IGNORECASE)
# With fewer unasked than this share, allowing for them changes little and takes longer.
_FEWEST_UNASKED = 0.1
# A wave of interviews first offered is one in this many people.
_PEOPLE_AN_INTERVIEW = 20
_TYPED = (
    *("budget", "k", "max_cost", "goal", "floor", "spread", "p", "attendance"),
    *("persuasion", "threshold", "interviewed", "wave"),
)
LIMITS = ("at_most", "at_least")

# Whether each person invited in a round came.
Round = Mapping[str, bool]


class Limit(NamedTuple):
    """At most, or at least, so many `people` for each value of a column."""

    kind: str
    people: str = ""
    column: str = ""


@dataclass(frozen=True)
class Choices:
    """Numbers stay text until `keywords`, so that a form with a mistake comes back as it was."""

    groups: tuple[str, ...] = ()
    bins: Mapping[str, str] = field(default_factory=dict)
    crossed: bool = False
    # Off at first: a survey's blanks are mostly outsiders whom someone named, and not a community.
    blanks_grouped: bool = False
    budget: str = "people"
    k: str = ""
    costs: str = ""
    max_cost: str = ""
    goal: str = "dc"
    floor: str = "10"
    spread: str = "unknown"
    p: str = "10"
    attendance: str = "100"
    # The chances that span what a pilot showed.
    learnt: tuple[float, ...] = ()
    persuasion: str = "one"
    threshold: str = "2"
    limits: tuple[Limit, ...] = ()
    # "everyone", those who "answered" the survey, or those with yes in the "column".
    interviewed: str = "everyone"
    interviewed_in: str = ""
    wave: str = ""
    locked: tuple[str, ...] = ()
    barred: tuple[str, ...] = ()
    rounds: tuple[Round, ...] = ()
    # The columns that the field team's workbook shows, and is divided by.
    names: tuple[str, ...] = ()
    contacts: tuple[str, ...] = ()
    site: str = ""

    @property
    def attended(self) -> list[str]:
        return list(dict.fromkeys(who for each in self.rounds for who in each if each[who]))

    @property
    def absent(self) -> list[str]:
        came = set(self.attended)
        return list(dict.fromkeys(who for each in self.rounds for who in each if who not in came))

    def with_people(self, locked: Sequence[str], barred: Sequence[str]) -> "Choices":
        if any(who in barred for who in locked):
            raise FairimError("Nobody can be both kept and left out. Untick one.")
        if asked := [who for who in locked if any(who in each for each in self.rounds)]:
            raise FairimError(f'"{asked[0]}" was invited in an earlier round, so cannot be kept.')
        return replace(
            self, locked=tuple(dict.fromkeys(locked)), barred=tuple(dict.fromkeys(barred))
        )

    def with_rounds(self, rounds: Sequence[Round]) -> "Choices":
        """A lock or a bar ends once the person has been invited."""
        asked = {who for each in rounds for who in each}
        return replace(
            self,
            rounds=tuple(rounds),
            locked=tuple(who for who in self.locked if who not in asked),
            barred=tuple(who for who in self.barred if who not in asked),
        )

    def with_typed(self, form: Mapping[str, str]) -> "Choices":
        typed: dict[str, Any] = {name: form[name].strip() for name in _TYPED if name in form}
        return replace(self, **typed)


def first_choices(dataset: Dataset) -> Choices:
    """Enough that a planner who changes nothing gets a sensible list."""
    people = len(dataset.ids)
    grouping = [each for each in dataset.attributes if 1 < each.groups <= people / 2]

    def doubts(column: AttributeView) -> tuple[bool, ...]:
        mostly_blank = column.blanks > people / 2
        unfamiliar = not _OF_IDENTITY.search(column.name)
        return mostly_blank, column.numeric, unfamiliar, column.groups > LOOKS

    best = min(grouping, key=doubts, default=None)
    numeric = [each.name for each in dataset.attributes if each.numeric]
    columns = {each.name: dataset.network[each.name] for each in dataset.attributes}
    unasked = 1 - len(dataset.answered) / people
    names = name_columns(columns)
    sites = [each for each in grouping if _OF_SITES.search(each.name.replace("_", " "))]
    return Choices(
        groups=(best.name,) if best else (),
        goal="dc" if best else "total",
        interviewed="answered" if _FEWEST_UNASKED <= unasked < 1 else "everyone",
        wave=str(math.ceil(people / _PEOPLE_AN_INTERVIEW)),
        names=tuple(names[:2] if _in_parts(names, columns) else names[:1]),
        site=min(sites, key=lambda each: (each.blanks, each.groups)).name if sites else "",
        k=str(min(math.ceil(people / _PEOPLE_A_SEED), _MOST_SEEDS_OFFERED)),
        costs=next((name for name in numeric if re.search("cost|fee|price", name, re.I)), ""),
    )


def shared_columns(dataset: Dataset) -> list[str]:
    """The columns whose values people share, such as a village or a household."""
    filled = {
        each.name: list(filter(None, dataset.network[each.name])) for each in dataset.attributes
    }
    return [name for name, cells in filled.items() if 1 < len(set(cells)) < len(cells)]


def _in_parts(names: Sequence[str], columns: Mapping[str, Sequence[str]]) -> bool:
    """Whether the first column of names holds only given names, so that the next one is needed."""
    cells = columns[names[0]] if names else ()
    return 2 * sum(" " in cell for cell in cells) < len(cells)


def carried_over(choices: Choices, dataset: Dataset) -> Choices:
    """What still applies after the same files were read another way."""
    fresh, people = first_choices(dataset), set(dataset.ids)
    columns = {each.name for each in dataset.attributes}
    if not columns.issuperset(choices.groups):
        choices = replace(choices, groups=fresh.groups, goal=fresh.goal)
    return replace(
        choices,
        costs=choices.costs if choices.costs in columns else fresh.costs,
        names=choices.names if columns.issuperset(choices.names) else fresh.names,
        site=choices.site if choices.site in {"", *columns} else fresh.site,
        contacts=tuple(name for name in choices.contacts if name in columns),
        limits=tuple(each for each in choices.limits if each.column in columns),
        locked=tuple(who for who in choices.locked if who in people),
        barred=tuple(who for who in choices.barred if who in people),
        rounds=tuple({who: each[who] for who in each if who in people} for each in choices.rounds),
    )


def from_form(earlier: Choices, dataset: Dataset, form: MultiDict[str, str]) -> Choices:
    """Forms name columns and people by number, since a browser may alter odd characters."""
    columns = [each.name for each in dataset.attributes]
    rows = zip(
        *(form.getlist(f"limit-{part}") for part in ("kind", "count", "column")), strict=False
    )
    return replace(
        earlier.with_typed(form),
        limits=tuple(
            Limit(kind, people.strip(), column)
            for kind, people, at in rows
            for column in ticked(columns, [at])
            if people.strip() and kind in LIMITS
        ),
        groups=tuple(ticked(columns, form.getlist("groups"))),
        bins={name: form.get(f"bins-{n}", "").strip() for n, name in enumerate(columns)},
        crossed="crossed" in form,
        blanks_grouped="blanks_grouped" in form,
        costs=next(iter(ticked(columns, form.getlist("costs"))), ""),
        names=tuple(ticked(columns, form.getlist("names"))),
        contacts=tuple(ticked(columns, form.getlist("contacts"))),
        site=next(iter(ticked(columns, form.getlist("site"))), ""),
        locked=tuple(ticked(earlier.locked, form.getlist("locked"))),
        barred=tuple(ticked(earlier.barred, form.getlist("barred"))),
    )


def ticked(offered: Sequence[Any], numbers: Collection[str]) -> list[Any]:
    wanted = set(numbers)
    return [each for number, each in enumerate(offered) if str(number) in wanted]


def keywords(choices: Choices, dataset: Dataset) -> dict[str, Any]:
    """The keywords of `fairim.solve`. What a form can get wrong is refused in the form's words."""
    lists = {
        "include": choices.locked,
        "exclude": [*choices.barred, *without_cost(choices, dataset)],
        "attended": choices.attended,
        "absent": choices.absent,
        "names": choices.names,
        "contacts": choices.contacts,
    }
    return {
        **about_the_people(choices, dataset),
        **_budget(choices, dataset),
        **_limits(choices),
        "concept": _concept(choices),
        "model": _model(choices),
        **{key: list(items) for key, items in lists.items() if items},
        **({"site": choices.site} if choices.site else {}),
    }


def about_the_people(choices: Choices, dataset: Dataset) -> dict[str, Any]:
    """The keywords that every task takes: the groups, and who was interviewed."""
    asked = _groups(choices, dataset)
    if choices.interviewed == "everyone" or not dataset.ties:
        return asked
    people = dataset.answered
    if choices.interviewed == "column":
        if (column := choices.interviewed_in) not in yes_no_columns(dataset):
            raise FairimError("Choose the column that says who was interviewed.")
        people = [
            who for who, yes in said(dataset.ids, column, dataset.network[column]).items() if yes
        ]
    return {**asked, "interviewed": people}


def wave_keywords(choices: Choices, dataset: Dataset) -> dict[str, Any]:
    """The keywords of `fairim.interviews`, for the plan as it stands."""
    if dataset.ties and choices.interviewed == "everyone":
        raise FairimError("If everyone was interviewed, nobody is left to ask. Say who was.")
    whole = keywords(choices, dataset)
    shared = ("groups", "bins", "blanks", "interviewed", "k", "concept", "model", "exclude")
    count = _whole_number("The number of interviews", choices.wave, 1)
    return {"count": count, **{key: whole[key] for key in shared if key in whole}}


def without_cost(choices: Choices, dataset: Dataset) -> list[str]:
    """Those who are not asked because nobody knows what they cost."""
    if choices.budget != "money" or not choices.costs:
        return []
    decided = {*choices.locked, *choices.barred, *choices.attended, *choices.absent}
    return [who for who in dataset.blank_in(choices.costs) if who not in decided]


def _groups(choices: Choices, dataset: Dataset) -> dict[str, Any]:
    bins = {}
    for column in dataset.attributes:
        if column.name not in choices.groups:
            continue
        what = f'Each point at which to split "{column.name}"'
        # A comma before a digit is part of the number only in a list that has other separators.
        typed = choices.bins.get(column.name, "")
        cuts = re.findall(r"[^\s;]*[^\s;,]" if re.search(r"[\s;]", typed) else "[^,]+", typed)
        if cuts:
            bins[column.name] = sorted({_number(what, cut) for cut in cuts})
        elif not column.sizes:
            raise FairimError(f'Say where to split "{column.name}" into groups, such as 18, 30.')
    groups = ["*".join(choices.groups)] if choices.crossed else list(choices.groups)
    asked = {"groups": groups if choices.groups else None, "bins": bins or None}
    ignored = not choices.blanks_grouped and any(map(dataset.has_blanks, choices.groups))
    return {**asked, "blanks": "ignore"} if ignored else asked


def _budget(choices: Choices, dataset: Dataset) -> dict[str, Any]:
    if choices.budget == "money":
        if not choices.costs:
            raise FairimError("Choose the column that says what each person costs.")
        return {
            "k": None,
            "costs": choices.costs,
            "max_cost": _number("The money", _without_currency(choices.max_cost)),
        }
    k = _number("The number of people", choices.k)
    free = len(dataset.ids) - len({*choices.barred, *choices.attended, *choices.absent})
    if not free:
        raise FairimError("Nobody remains: everyone is left out, or was invited before.")
    if k != int(k) or not 1 <= k <= free:
        raise FairimError(
            f"The number of people must be a whole number from 1 to {free:,}, which is everyone "
            f"who can be invited, not {choices.k}."
        )
    if len(choices.locked) > k:
        raise FairimError(
            f"{len(choices.locked)} people are to be kept, but the list has room for {k}. "
            "Invite more people, or keep fewer."
        )
    return {"k": k}


def _limits(choices: Choices) -> dict[str, dict[str, int]]:
    found: dict[str, dict[str, int]] = {}
    for kind, people, column in choices.limits:
        if column in found.setdefault(kind, {}):
            raise FairimError(
                f'Two limits say "{kind.replace("_", " ")}" of "{column}". Clear one.'
            )
        found[kind][column] = _whole_number(f'The limit for each "{column}"', people, 1)
    return found


def _concept(choices: Choices) -> dict[str, Any]:
    if choices.goal not in GOALS:
        raise FairimError("Choose a goal.")
    if not choices.groups and choices.goal not in WITHOUT_GROUPS:
        raise FairimError(
            f'"{GOALS[choices.goal][0]}" needs groups. Tick a column, or choose '
            f'"{GOALS["total"][0]}".'
        )
    if choices.goal == "floor":
        return {"name": "floor", "fraction": _share("The minimum for each group", choices.floor)}
    return {"name": choices.goal}


def _model(choices: Choices) -> dict[str, Any]:
    learnt = choices.learnt if choices.spread == "pilot" else ()
    model: dict[str, Any] = {"p": list(learnt or UNKNOWN_P)}
    if choices.spread == "known":
        model["p"] = _share("The chance of passing it on", choices.p)
    if (attendance := _share("The share who come", choices.attendance)) < 1:
        model["attendance"] = attendance
    if choices.persuasion == "several":
        friends = _whole_number("The number of friends", choices.threshold, 2)
        return {"name": "complex", **model, "threshold": friends}
    return model


def _number(what: str, typed: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", typed):
        raise FairimError(f'{what}: "{typed}" can be read in two ways. Write it without the comma.')
    if not re.fullmatch(r"-?(\d{1,15}([.,]\d*)?|[.,]\d+)", typed):
        raise FairimError(f"{what} must be a number" + (f', not "{typed}".' if typed else "."))
    value = float(typed.replace(",", "."))
    return int(value) if value.is_integer() else value


def _whole_number(what: str, typed: str, least: int) -> int:
    value = _number(what, typed)
    if value != int(value) or value < least:
        raise FairimError(f"{what} must be a whole number of at least {least}, not {typed}.")
    return int(value)


def _without_currency(typed: str) -> str:
    return "".join(sign for sign in typed if unicodedata.category(sign) != "Sc").strip()


def _share(what: str, typed: str) -> float:
    percent = _number(what, typed.removesuffix("%").strip())
    if not 0 < percent <= 100:
        raise FairimError(f"{what} must be above 0% and at most 100%, not {percent:g}%.")
    return round(percent / 100, 10)
