"""Generated surveys in which people typed their friends' names, with the truth about each name."""

# ruff: noqa: RUF001

import random
import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

CLASS_SIZE = 28
SAME_CLASS, NAMED_BACK, FRIEND_OF_FRIEND = 0.8, 0.4, 0.25
STRANGERS, NON_PEOPLE, ONE_CELL = 0.05, 0.05, 0.15
NOBODIES = ("none", "n/a", "my sister", "the nurse", "-", "no one", "don't know", "my mum", "?")
STYLES = {
    **{"as it is": 40, "case": 12, "no accents": 6, "reversed": 5, "comma": 3, "initial": 5},
    **{"given initial": 3, "given alone": 12, "slip": 10, "two slips": 1, "title": 3},
}
# Given names, family names, and the syllables of rarer family names.
NAMES = {
    "latin": (
        "María José Ana Luis Sofía Jorge Inés Andrés Zoë Chloé Léa François Jürgen Søren Łukasz "
        "Amina Kwame Chinedu Ngozi Fatima Omar Yusuf Layla Priya Rahul Anita Sanjay Mei Wei Hùng "
        "Linh James John Mary Sarah David Daniel Daniela Mario Emma Olivia Noah Liam Grace Peter "
        "Paul Paula Mark Maya Nina Tina Ivan Ivana Elena Samuel Ruth Esther Joseph Aisha Hassan",
        "García López Martínez Pérez Hernández Müller Schröder Dupont Nowak Okafor Mensah Diallo "
        "Khan Ali Patel Singh Sharma Nguyễn Trần Chen Wang Li Kim Smith Jones Brown Taylor Wilson "
        "O'Brien Thomas James Silva Santos Rossi Yılmaz Cohen Mwangi Otieno Smith-Jones",
        "ba ke lo mu ran del son vic ta ri no gal ber mi zu ha wen tor",
    ),
    "cyrillic": (
        "Анна Мария Ольга Елена Ирина Наталья Юлия Дарья Иван Пётр Сергей Андрей Алексей Дмитрий "
        "Михаил Николай Артём Максим Олег Павел Вера Нина Софья Егор",
        "Шевченко Бондаренко Коваленко Ткаченко Кравчук Мельник Бойко Ким Цой Черных Седых Гусь",
        "ба ко ле ми ран дов сен вич та ру но гал",
    ),
    "arabic": (
        "محمد أحمد علي حسن حسين عمر خالد يوسف إبراهيم فاطمة عائشة مريم زينب ليلى سارة نور هدى "
        "سلمى كريم سمير طارق ياسر رنا دينا",
        "الحسن الخطيب النجار الحداد المصري الشامي منصور سليمان عثمان حمدان صالح ناصر",
        "با كر لم مي ران دو سن في تا رو نو جل",
    ),
    "devanagari": (
        "राम श्याम सीता गीता मोहन सोहन अनीता सुनीता राहुल अमित पूजा प्रिया संजय विजय कमला रेखा "
        "दीपक सुरेश रमेश लक्ष्मी आशा उषा मनोज किरण",
        "शर्मा वर्मा सिंह यादव गुप्ता पटेल कुमार देवी जोशी मिश्रा चौहान पांडे",
        "बा के लो मु रन दे सो वि ता री नो गल",
    ),
    "chinese": (
        " ".join(
            a + b for a in ("", *"小文志建晓雅子国") for b in "伟芳娜敏静丽强磊军洋勇艳杰涛明"
        ),
        " ".join("王李张刘陈杨黄赵吴周徐孙马朱胡郭何高林罗郑梁谢宋唐许韩冯邓曹"),
        "",
    ),
}


class Truth(NamedTuple):
    """Whom a name means, or "", and whether a careful reader could tell.

    A reader can if only one person fits its form, or only one in the writer's class.
    """

    id: str
    resolvable: bool
    style: str


@dataclass(frozen=True)
class Generated:
    """`truth` is by the survey's row and the name as written; `respondents` are the rows' ids."""

    survey: pd.DataFrame
    roster: pd.DataFrame
    respondents: list[str]
    truth: dict[tuple[int, str], Truth]


def generate(
    people: int,
    seed: int = 0,
    script: str = "latin",
    own_names: bool = False,
    answering: float = 0.85,
    roster_known: bool = True,
) -> Generated:
    """A school's survey. With `own_names`, respondents type their names in place of an id."""
    rng = random.Random(seed)
    names = [_name(rng, script) for _ in range(people)]
    for _ in range(people // 50):
        names[rng.randrange(people)] = rng.choice(names)
    room = [person // CLASS_SIZE for person in range(people)]
    ids = [f"s{person + 1}" for person in range(people)]
    rooms = [f"{7 + each % 5}{chr(65 + each // 5 % 26)}{each // 130 or ''}" for each in room]
    roster = pd.DataFrame(
        {
            "id": ids,
            "name": [_whole(*name, script) for name in names],
            "class": rooms,
            "gender": rng.choices(["girl", "boy"], k=people),
        }
    )
    respondents = rng.sample(range(people), round(answering * people))
    listed = set(range(people) if roster_known else respondents)
    bearers = Counter(
        (key, place)
        for p in listed
        for key in _keys(*names[p]).values()
        for place in (None, room[p])
    )
    friends = _friends(rng, room)
    rows, truth = [], {}
    for row, person in enumerate(respondents):
        cells = []
        for friend in friends[person]:
            stranger = rng.random() < STRANGERS
            name = _name(rng, script) if stranger else names[friend]
            style, text = _typed(rng, *name, script)
            key = _keys(*name).get(style, name)
            alone = bearers[key, None] == 1 or (
                room[friend] == room[person] and bearers[key, room[person]] == 1
            )
            known = not stranger and friend in listed
            truth.setdefault(
                (row, text),
                Truth(ids[friend] * known, known and alone, style if known else "stranger"),
            )
            cells.append(text)
        if len(cells) > 1 and rng.random() < ONE_CELL:
            cells = [rng.choice([", ".join(cells[:-1]) + " and " + cells[-1], "; ".join(cells)])]
        if len(cells) < 5 and rng.random() < 4 * NON_PEOPLE:
            cells.append(rng.choice(NOBODIES))
            truth[row, cells[-1]] = Truth("", False, "nobody")
        own = ids[person]
        if own_names:
            own = _typed(rng, *names[person], script, ("as it is", "case", "no accents", "slip"))[1]
        stamp = f"2025-03-{1 + row % 28:02} {8 + row // 3600:02}:{row // 60 % 60:02}:{row % 60:02}"
        rows.append([stamp, own, rooms[person], *cells, *[""] * (5 - len(cells))])
    titles = ["Timestamp", "Your name" if own_names else "id", "Your class"]
    survey = pd.DataFrame(rows, columns=[*titles, *(f"Friend {n}" for n in range(1, 6))])
    return Generated(survey, roster, [ids[person] for person in respondents], truth)


def _name(rng: random.Random, script: str) -> tuple[str, str]:
    given, family, syllables = (each.split() for each in NAMES[script])
    first = rng.choices(given, [1 / (rank + 8) for rank in range(len(given))])[0]
    if syllables and rng.random() < 0.5:
        return first, "".join(rng.choices(syllables, k=rng.choice([2, 3]))).capitalize()
    return first, rng.choice(family)


def _whole(given: str, family: str, script: str) -> str:
    return family + given if script == "chinese" else f"{given} {family}"


def _keys(given: str, family: str) -> dict[str, tuple[str, str]]:
    """What each way of writing a name keeps of it."""
    return {
        "as it is": (given, family),
        "initial": (given, family[0] + "."),
        "given initial": (given[0] + ".", family),
        "given alone": (given, ""),
    }


def _friends(rng: random.Random, room: list[int]) -> list[list[int]]:
    members, named_by = defaultdict(list), defaultdict(list)
    for person, each in enumerate(room):
        members[each].append(person)
    friends: list[list[int]] = [[] for _ in room]
    for _ in range(5):
        for person, own in enumerate(friends):
            pool = members[room[person]] if rng.random() < SAME_CLASS else range(len(room))
            if (
                back := [p for p in named_by[person] if p not in own]
            ) and rng.random() < NAMED_BACK:
                pool = back
            elif own and rng.random() < FRIEND_OF_FRIEND:
                pool = friends[rng.choice(own)] or pool
            if (friend := rng.choice(pool)) not in (person, *own):
                own.append(friend)
                named_by[friend].append(person)
    return friends


def _typed(
    rng: random.Random, given: str, family: str, script: str, styles: tuple[str, ...] = (*STYLES,)
) -> tuple[str, str]:
    style = rng.choices(styles, [STYLES[each] for each in styles])[0]
    whole = _whole(given, family, script)
    if script == "chinese" and style not in ("given alone", "reversed"):
        return "as it is", whole
    bare = unicodedata.normalize("NFD", whole)
    return style, {
        "as it is": whole,
        "case": rng.choice([whole.lower(), whole.upper()]),
        "no accents": unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", bare)),
        "reversed": f"{given} {family}" if script == "chinese" else f"{family} {given}",
        "comma": f"{family}, {given}",
        "initial": f"{given} {family[0]}{rng.choice(['', '.'])}",
        "given initial": f"{given[0]}. {family}",
        "given alone": given,
        "slip": _slip(rng, whole),
        "two slips": _slip(rng, _slip(rng, whole)),
        "title": f"{rng.choice(['Mr', 'Ms.', 'Dr.', 'Miss'])} {whole}",
    }[style]


def _slip(rng: random.Random, text: str) -> str:
    if len(text) < 2:
        return text
    at, letter = rng.randrange(len(text) - 1), rng.choice(text.lower().replace(" ", ""))
    start, here, following, end = text[:at], text[at], text[at + 1], text[at + 2 :]
    middle = rng.choice(
        [following, following + here, letter + following, here + letter + following]
    )
    return " ".join((start + middle + end).split())
