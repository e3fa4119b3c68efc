"""Generated files, and someone who fills in the page's forms without a browser."""

import csv
import html
import io
import re

from fairim_torch.app.server import create_app

SECRET = "secret"
HOSTILE = [
    "<script>window.hacked=1</script>",
    '"><img src=x onerror="window.hacked=1">',
    "=cmd|' /C calc'!A0",
    "{{ 7*7 }} ${oc.env:HOME}",
    "O'Brien, Pat [2]",
    "$(touch hacked) `id` \\",
    "\u202egnp.exe \x1b[31m",
    "Zoë 李 " + "w" * 90,
]
HOSTILE_COLUMN = "<b>team</b> 'a', b"
HOSTILE_GROUPS = ["<i>red</i>", "@SUM(A1)"]


def table(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def stars(hubs=("a", "b", "c"), column="side", groups=("big", "small")):
    """Stars of 9, 7 and 3 people. The last is a group of its own. A hub costs 10, a leaf 4."""
    ties, people = [["from", "to"]], [["id", column, "age", "cost"]]
    for star, (hub, leaves) in enumerate(zip(hubs, (8, 6, 2), strict=True)):
        group = groups[star == 2]
        names = [f"{'abc'[star]}{leaf}" for leaf in range(leaves)]
        ties += [[hub, name] for name in names]
        for name in [hub, *names]:
            people.append([name, group, 15 + len(people), 10 if name == hub else 4])
    return {"ties.csv": table(ties), "people.csv": table(people)}


def hostile_ring():
    ties = [[name, HOSTILE[n - 1]] for n, name in enumerate(HOSTILE)]
    people = [[name, HOSTILE_GROUPS[n > 5]] for n, name in enumerate(HOSTILE)]
    return {
        "<u>my ties, (1).csv": table([["from", "to"], *ties]),
        "people.csv": table([["id", HOSTILE_COLUMN], *people]),
    }


class Planner:
    """Each action returns the text of the page that it ends on."""

    def __init__(self, work):
        self.work = work
        self.client = create_app(work, SECRET).test_client()

    def fetch(self, path="", **query):
        query = {"version": self.work.version, **query}
        return self.client.get(f"/{SECRET}/{path}", query_string=query, follow_redirects=True)

    def open(self, path="", **query):
        return self._text(self.fetch(path, **query))

    def post(self, path, files=None, wait=True, **form):
        form = {"version": self.work.version, **form}
        if files is not None:
            form["files"] = [(io.BytesIO(content), name) for name, content in files.items()]
        reply = self.client.post(f"/{SECRET}/{path}", data=form)
        if wait and self.work.job:
            assert self.work.job.ended.wait(300)
        return self._text(self.client.get(reply.location, follow_redirects=True))

    def solve(self, **form):
        return self.post("choose", **{"groups": "0", "k": "2", "spread": "known", **form})

    @property
    def seeds(self):
        return list(self.work.answer.options[self.work.shown].result.seeds)

    def _text(self, reply):
        assert reply.status_code == 200, reply.text
        self.html = reply.text
        return " ".join(html.unescape(re.sub("<[^>]*>", "", reply.text)).split())
