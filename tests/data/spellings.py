"""A random network, written in a random layout and spelling."""

import csv
import io
import random
from dataclasses import dataclass, field
from itertools import product

FIRST = ["Ada", "Ben", "Cleo", "Dov", "Eli", "Fay", "Gus", "Hana", "Ida", "Jo", "Kit", "Lev"]
LAST = ["Ash", "Birch", "Cole", "Dunn"]
ID_STYLES = (
    lambda v: str(v + 1),
    lambda v: str(v + 1),
    str,
    lambda v: str(101 + 3 * v),
    lambda v: f"p{v + 1}",
    lambda v: FIRST[v % 12] + "aeio"[v // 12] * (v > 11),
    lambda v: f"{FIRST[v % 12]} {LAST[(v + v // 12) % 4]}",
)


@dataclass
class Case:
    """`people` and `arcs` are what a layout can say of the network; `rows` say it."""

    rng: random.Random
    people: list[str]
    arcs: set[tuple[str, str]]
    rows: list[list[object]] = field(default_factory=list)
    team: dict[str, str] | None = None

    def either(self, *options):
        return self.rng.choice(options)

    def named_by(self, person):
        named = sorted(v for u, v in self.arcs if u == person)
        return self.rng.sample(named, len(named))

    def shuffled(self, items):
        return self.rng.sample(items, len(items)) if self.either(True, False) else items

    def with_teams(self):
        self.team = {person: ("red", "blue")[at % 2] for at, person in enumerate(self.people)}
        return self.team


def edge_list(case):
    pairs = case.shuffled(sorted(case.arcs))
    case.people = sorted({person for pair in pairs for person in pair})
    ends = case.either(
        None, ["from", "to"], ["ego", "alter"], ["Node 1", "Node 2"], ["who", "whom"]
    )
    header, rows = list(ends or "ab"), [list(pair) for pair in pairs]
    if case.either(True, False):
        header.append(case.either("weight", "calls", "years"))
        rows = [[*row, case.either(1, 2, 3, 7)] for row in rows]
    if ends == ["from", "to"] and case.either(True, False):
        team = case.with_teams()
        header += case.either(["from_team", "to_team"], ["team.x", "team.y"], ["team1", "team2"])
        rows = [[*row, team[row[0]], team[row[1]]] for row in rows]
    if ends and (lead := case.either(None, None, "wave", "", "id", "R")):
        header = header if lead == "R" else [lead, *header]
        rows = [[1 + at % 2 if lead == "wave" else at + 1, *row] for at, row in enumerate(rows)]
    case.rows = [header] * bool(ends) + rows


def dyad_list(case):
    no, yes = case.either((0, 1), (0, 3), ("no", "yes"), ("FALSE", "TRUE"), ("", 1))
    pairs = case.shuffled([(u, v) for u, v in product(case.people, repeat=2) if u != v])
    header = case.either(["from", "to", "lends"], ["i", "j", "tie"], ["ego", "alter", "advice"])
    case.rows = [header, *([u, v, yes if (u, v) in case.arcs else no] for u, v in pairs)]
    if no == 0 and case.either(True, False):
        del case.rows[0]


def matrix(case):
    top, side = case.either(True, True, False), case.either(True, False)
    no, yes = case.either((0, 1), (0, 1), (0, 2), ("", 1), ("", "x")) if top and side else (0, 1)
    people, columns = case.people, case.shuffled(case.people) if top and side else case.people
    cells = [[yes if (u, v) in case.arcs else no for v in columns] for u in people]
    header, labels = list(columns), list(people)
    if yes != "x" and top and side and case.either(True, False, False):
        total = case.either("Total", "Sum", "All")
        cells = [[*row, sum(cell or 0 for cell in row)] for row in cells]
        cells.append([sum(cell or 0 for cell in column) for column in zip(*cells, strict=True)])
        header, labels = [*header, total], [*labels, total]
    elif side and top and case.either(True, False):
        team = case.with_teams()
        header = ["team", *header]
        cells = [[team[u], *row] for u, row in zip(people, cells, strict=True)]
    if side:
        header = case.either([""], ["name"], [] if case.team is None else ["id"]) + header
        cells = [[label, *row] for label, row in zip(labels, cells, strict=True)]
    if not top and not side:
        number = {person: str(at) for at, person in enumerate(people)}
        case.people = list(number.values())
        case.arcs = {(number[u], number[v]) for u, v in case.arcs}
    case.rows = [header] * top + cells


def roster(case):
    no, yes = case.either((0, 1), ("", "Yes"), ("No", "Yes"), ("", "Friend"))
    question = case.either("Who do you play with? [{}]", "knows_{}", "Q4 - {}")
    team = case.with_teams()
    case.rows = [["Started", "name", "team", *map(question.format, case.people)]]
    for at, u in enumerate(case.shuffled(case.people)):
        ticks = (yes if (u, v) in case.arcs else no for v in case.people)
        case.rows.append([f"9:{at:02}", u, team[u], *ticks])


def nominations(case):
    lists = {person: case.named_by(person) for person in case.shuffled(case.people)}
    team, width = case.with_teams(), max(map(len, lists.values())) + case.either(0, 1)
    if case.either(True, False, False):
        header = [case.either("friends", "Who do you ask?")]
        cells = {person: [";".join(named)] for person, named in lists.items()}
    else:
        stem = case.either("friend{}", "Choice {}", "Q7_{}", "advisor_{}")
        header, blank = [stem.format(at + 1) for at in range(width)], case.either("", "", "NA")
        cells = {person: [*named, *[blank] * width][:width] for person, named in lists.items()}
    case.rows = [[case.either("id", "name", "pupil"), "team", *header]]
    case.rows += [[person, team[person], *cells[person]] for person in lists]


def adjacency_list(case):
    rows = [[person, *case.named_by(person)] for person in case.shuffled(case.people)]
    if mark := case.either("", "", ":", ": "):
        rows = [[person + mark + "".join(named[:1]), *named[1:]] for person, *named in rows]
    case.rows = rows


LAYOUTS = (edge_list, edge_list, dyad_list, matrix, matrix, roster, nominations, adjacency_list)


def written(seed):
    """The case, its layout's name, and its file."""
    rng = random.Random(seed)
    people = list(map(rng.choice(ID_STYLES), range(rng.choice([6, 7, 9, 12, 20, 33]))))
    arcs = {
        (person, other)
        for at, person in enumerate(people)
        for other in rng.sample(people, rng.randint(0, 4) if at > 1 else 3 + at)
        if other != person
    }
    case, layout = Case(rng, people, arcs), rng.choice(LAYOUTS)
    layout(case)
    cells = [str(cell) for row in case.rows for cell in row]
    spaced = any(not cell or " " in cell or ";" in cell for cell in cells)
    stream = io.StringIO()
    separator = rng.choice(",,\t" if spaced else ",,;\t ")
    if layout is not adjacency_list:
        stream.write(rng.choice(["", "", "", "# spring term\n", "Friendships\n\n"]))
    ending = rng.choice(["\n", "\r\n"])
    csv.writer(stream, delimiter=separator, lineterminator=ending).writerows(case.rows)
    return case, layout.__name__, stream.getvalue().encode(rng.choice(["utf-8", "utf-8-sig"]))
