"""One generated survey, as survey tools and the people who use them would save it."""

import csv
import io
import json
import random
from dataclasses import dataclass
from itertools import product

from openpyxl import Workbook

FIRST = ["Amara", "Björn", "Chidi", "Dalia", "Emeka", "Fatou", "Goran", "Hana", "Inés", "Jomo"]
LAST = ["Achebe", "Brandt", "Cisse", "Duarte", "Eze", "Fujita", "Gomez", "Haddad"]
QUESTIONS = ["Whom do you ask about health?", "¿Con quién habla usted más a menudo?"]


@dataclass
class Study:
    """`named` and `sex` are the truth. A writer returns the files."""

    rng: random.Random
    named: dict
    sex: dict
    group: str = "sex"

    def either(self, *choices):
        return self.rng.choice(choices)

    def slots(self, person, blank=""):
        return [*self.named[person], *[blank] * 4][:4]

    def rename(self, new):
        new = dict(zip(self.named, map(str, new), strict=True))
        self.named = {new[u]: [new[v] for v in named] for u, named in self.named.items()}
        self.sex = {new[u]: sex for u, sex in self.sex.items()}

    def any_ids(self):
        count = range(1, len(self.named) + 1)
        self.rename(self.either(self.named, count, [f"HH{n:03}" for n in count]))

    @property
    def arcs(self):
        return {(u, v) for u, named in self.named.items() for v in named}


def study(seed):
    rng = random.Random(seed)
    people = rng.sample(list(map(" ".join, product(FIRST, LAST))), rng.choice([10, 14, 25, 60]))
    named = {
        u: rng.sample([v for v in people if v != u], rng.randint(0, 4) if at > 2 else 4 - at)
        for at, u in enumerate(people)
    }
    return Study(rng, named, {u: ["female", "male"][at % 3 == 1] for at, u in enumerate(people)})


def text(rows, separator=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    return stream.getvalue()


def workbook(sheets, merged=()):
    book, stream = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    for cells in merged:
        book.worksheets[0].merge_cells(cells)
    book.save(stream)
    return stream.getvalue()


def stamp(at):
    return f"2030-05-{1 + at // 30:02} 09:{at % 60:02}:11"


def qualtrics(s):
    question, kind = s.either(*QUESTIONS), s.either("slots", "cell", "roster")
    if kind == "roster":
        asked = [f"{question} - {person}" for person in s.named]
        no, yes = s.either(("", "Yes"), ("0", "1"), ("", "Talk to"))
        answers = {u: [yes if v in s.named[u] else no for v in s.named] for u in s.named}
    elif kind == "slots":
        asked, answers = [f"{question} - {n}" for n in "1234"], {u: s.slots(u) for u in s.named}
    else:
        asked, answers = [question], {u: [",".join(s.named[u])] for u in s.named}
    own = s.either(0, 3, 5)
    codes = ["StartDate", "EndDate", "Progress", "Duration (in seconds)", "ResponseId"][:own]
    words = ["Start Date", "End Date", "Progress", "Duration (in seconds)", "Response ID"][:own]
    codes += [
        "Q1",
        "Q2",
        *(["Q5"] if kind == "cell" else [f"Q5_{n + 1}" for n in range(len(asked))]),
    ]
    rows = [codes, [*words, s.either("Your name", "Please write your full name"), "Sex", *asked]]
    if imported := s.either(True, False):
        rows.append([json.dumps({"ImportId": code}, separators=(",", ":")) for code in codes])
    for at, u in enumerate(s.named):
        mine = [stamp(at), stamp(at + 2), 100, s.rng.randrange(90, 900), f"R_{at * 7919:x}z"]
        rows.append([*mine[:own], u, s.sex[u], *answers[u]])
    s.group = s.either("Q2", "Sex")
    return [text(rows) if imported or s.either(0, 1) else workbook({"Sheet0": rows})]


def google_forms(s):
    header, joiner = s.either(["Timestamp"], ["Marca temporal", "Email Address"]), None
    name = s.either(
        ["What is your name?"], ["Nombre"], ["First name", "Surname"], ["Vorname", "Name"]
    )
    if s.either(True, False):
        asked, joiner = [s.either(*QUESTIONS)], s.either(", ", ";", " and ", " / ", " & ")
    else:
        asked = [f"{place} person you talk to" for place in ("First", "Second", "Third", "Fourth")]
    rows = [[*header, *name, "sex", *asked, "Any comments?"]]
    for at, u in enumerate(s.named):
        mine = [stamp(at), f"{u.replace(' ', '.')}@example.org"][: len(header)]
        answers = [joiner.join(s.named[u])] if joiner else s.slots(u)
        remark = s.either("", "", "thank you", f"The clinic is {at} km away")
        rows.append([*mine, *u.split(" ", len(name) - 1), s.sex[u], *answers, remark])
    return [text(rows)]


def kobo(s):
    s.any_ids()
    key, parent = s.either(("_index", "_parent_index"), ("KEY", "PARENT_KEY"))
    who, whom = s.either(("resp_id", "friend"), ("name", "name"), ("household", "lends_to"))
    main, group = [["start", "end", who, "sex", "_uuid", key]], [[whom, "since", key, parent]]
    people = s.rng.sample(list(s.named), len(s.named))
    for at, u in enumerate(people, 1):
        own = at if key == "_index" else f"uuid:{at * 104729:x}"
        main.append([stamp(at), stamp(at + 1), u, s.sex[u], f"{at * 7919:x}-ab", own])
        group += [
            [v, s.either("school", "work"), len(group) + n, own] for n, v in enumerate(s.named[u])
        ]
    if s.either(True, False):
        return [text(group, ";"), text(main, ";")]
    return [workbook({"Baseline": main, s.either("network", "group_ab12"): group})]


def redcap(s):
    s.any_ids()
    own = s.either(True, False) or " " in next(iter(s.named))
    whom = s.either("alter", "friend_id", "nominee", "talks_to")
    rows = [["record_id", "redcap_repeat_instrument", "redcap_repeat_instance", "sex", whom]]
    rows[0] += ["study_id"] * own
    for at, u in enumerate(s.named):
        record = 501 + at if own else u
        rows.append([record, "", "", s.sex[u], "", *[u] * own])
        rows += [[record, "ties", n, "", v, *[""] * own] for n, v in enumerate(s.named[u], 1)]
    return [text(rows)]


def row_for_each_name(s):
    s.any_ids()
    header = s.either(["ego", "sex", "alter"], ["name", "sex", "friend"], ["id", "sex", "asks"])
    blank, once = s.either("", "NA"), s.either(True, False)
    rows = [[*header, "how_often"]]
    for u, named in s.named.items():
        for n, v in enumerate(named or [blank]):
            rows.append(
                [*(["", ""] if once and n else [u, s.sex[u]]), v, s.either("daily", "weekly")]
            )
    return [text(rows)]


def two_rows_of_headings(s):
    s.any_ids()
    below = s.either(["1st", "2nd", "3rd", "4th"], [1, 2, 3, 4], [f"Person {n}" for n in "1234"])
    over = s.either("Friends", "Whom do you ask for help?")
    top, under = s.either(
        (["About you", ""], ["Name", "sex"]),
        (["ID", "sex"], ["", ""]),
        (["Your name", "sex"], ["Open-Ended Response", "Response"]),
    )
    rows = [[*top, over, "", "", ""], [*under, *below]]
    rows += [[u, s.sex[u], *s.slots(u)] for u in s.named]
    merged = ["C1:F1", *["A1:A2", "B1:B2"] * (not under[0])]
    return [workbook({"Class": rows}, merged) if s.either(True, False) else text(rows)]


def numbered_by_the_form(s):
    size = len(s.named)
    s.rename(s.rng.sample(range(1, size + 1 + s.either(0, 2)), size))
    people = s.either(list(s.named), sorted(s.named, key=int))
    rows = [[s.either("ID", "Entry", "No"), s.either("seat", "roll_no"), "sex"]]
    rows[0] += [f"friend{n}" for n in "1234"]
    return [text(rows + [[at, u, s.sex[u], *s.slots(u)] for at, u in enumerate(people, 1)])]


def saved_by_r(s):
    s.any_ids()
    names = sorted(s.rng.sample(range(1, 200), len(s.named)))
    rows = [["id", "sex", *(f"nom{n}" for n in "1234")]]
    rows += [[at, u, s.sex[u], *s.slots(u, "NA")] for at, u in zip(names, s.named, strict=True)]
    return [text(rows, s.either("\t", " "))]


def with_a_roster(s):
    ties = [["from", "to"], *([u, s.either("|", "; ").join(v)] for u, v in s.named.items() if v)]
    people = sorted(s.named, key=s.sex.get)
    rows = [["sex", "Family name", "Given name"]]
    rows += [[s.sex[u], *u.split()[::-1]] for u in people]
    women = sum(sex == "female" for sex in s.sex.values())
    merged = [f"A2:A{women + 1}", f"A{women + 2}:A{len(people) + 1}"]
    return [text(ties), workbook({"Sheet1": rows}, merged)]


def shortened_labels(s):
    short = s.either(lambda u: u[:-2], lambda u: ", ".join(u.split()[::-1]))
    columns = s.rng.sample(list(s.named), len(s.named))
    rows = [["name", "sex", *map(short, columns)]]
    return [text(rows + [[u, s.sex[u], *(int(v in s.named[u]) for v in columns)] for u in s.named])]


WRITERS = (
    qualtrics,
    google_forms,
    kobo,
    redcap,
    row_for_each_name,
    two_rows_of_headings,
    numbered_by_the_form,
    saved_by_r,
    with_a_roster,
    shortened_labels,
)
