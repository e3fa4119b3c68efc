import re
from collections import Counter
from dataclasses import replace
from html import unescape
from html.parser import HTMLParser

import numpy as np
import pytest

from fairim_torch.report.charts import ticks
from fairim_torch.report.page.document import report_page
from fairim_torch.report.page.layout import place
from fairim_torch.results import Sketch
from tests.report import outcomes
from tests.report.outcomes import EVERY_KIND


class Elements(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found, self.open = [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))
        if tag != "meta":
            self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def of_class(self, name):
        return [attributes for _, attributes in self.found if attributes.get("class") == name]


def headings(outcome):
    return re.findall("<h2>(.*?)</h2>", report_page(outcome))


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_every_page_is_well_formed_self_contained_and_opens_with_the_answer(kind):
    page = report_page(EVERY_KIND[kind]())
    elements = Elements(page)
    assert not elements.open
    assert not {tag for tag, _ in elements.found} & {"script", "link", "img", "iframe", "a"}
    assert not re.search(r"url\(|@import|https?:|\bnan\b", page)
    assert re.search(r'</h1>\s*<dl class="answer">.*<dt>Next</dt><dd>[^<]+\.</dd></dl>', page)
    assert "personal data" in page


def test_sections_come_in_the_order_a_planner_asks():
    groups, seeds = "How each group fares", ["The seeds", "The network"]
    ending = ["What this assumes", "Method", "To repeat this run"]
    assert headings(outcomes.result()) == [groups, *seeds, "Against other lists", *ending]
    assert headings(outcomes.comparison()) == ["The comparison", groups, *seeds, *ending]
    assert headings(outcomes.frontier())[0] == "The frontier"
    assert headings(outcomes.budget())[0] == "Reach against the budget"
    assert headings(outcomes.lottery())[1] == "The lottery"
    assert groups not in headings(EVERY_KIND["no_groups"]())


@pytest.mark.parametrize("kind", ["met", "unmet", "floor", "lottery", "comparison", "budget"])
def test_no_sentence_is_said_twice_and_the_method_comes_last(kind):
    page = report_page(EVERY_KIND[kind]())
    said = re.findall(r"[A-Z][^.]{25,}\.", " ".join(re.findall("<(?:p|dd)\\b.*?>(.*?)</", page)))
    assert len(set(said)) == len(said) > 3
    assert page.index("<h2>Method") < page.index("48,000 samples")


def test_bars_intervals_and_demands_are_drawn_to_scale():
    # On an axis to 40%, the west has 2.0 ±0.05 of 20 people against a demand of 2.5.
    elements = Elements(report_page(outcomes.unmet()))
    assert elements.of_class("short")[0]["width"] == "25.00%"
    assert elements.of_class("goal")[1]["x1"] == "31.25%"
    interval = elements.of_class("interval")[1]
    assert [float(interval[end][:-1]) for end in ("x1", "x2")] == pytest.approx(
        [24.37, 25.63], abs=0.02
    )


def test_the_frontier_runs_down_and_to_the_right():
    points = Elements(report_page(outcomes.frontier())).of_class("filled")
    for axis in ("cx", "cy"):
        places = [float(point[axis][:-1]) for point in points]
        assert len(places) == 5
        assert places == sorted(set(places))


def marks(outcome):
    """The picture's key as text, and its marks as (kind, look, corners)."""
    key, picture = report_page(outcome).split('<figure class="network">')[1].split("</figcaption>")
    found = re.findall(r'<polygon class="(\w+) (\w+)" points="(.*?)"', picture)
    words = re.findall("<b>(.*?)</b>", key) + re.findall("</svg>(.*?)</span>", key)
    return words, [(kind, look, len(points.split())) for kind, look, points in found]


def test_everyone_is_drawn_with_the_colour_and_the_shape_of_their_group():
    key, drawn = marks(outcomes.result())
    assert key == ["Side", "East", "West", "outlined: chosen"]
    assert Counter(drawn) == {
        ("person", "look0", 12): 28,
        ("person", "look1", 3): 29,
        ("seed", "look0", 12): 2,
        ("seed", "look1", 3): 1,
    }


def test_of_many_groups_the_least_reached_are_told_apart():
    groups = [outcomes.group(f"team={n}", 6, 5 - n / 2) for n in range(10)]
    key, drawn = marks(outcomes.result(groups=groups))
    assert key == ["Team", *"3456789", "everyone else", "outlined: chosen"]
    assert sum(look == "look7" for _, look, _ in drawn) == 18


def test_a_million_people_are_drawn_as_groups_on_a_small_page():
    page = report_page(outcomes.large(group_count=200, k=20_000))
    assert "The 48 largest of 200 are drawn" in page
    assert len(page) < 500_000


def test_a_dense_network_is_thinned_without_making_loners():
    core = [(a, b, 2) for a in range(150) for b in range(a)]
    links = [*core, *((n, n - 150, 2) for n in range(150, 200))]
    sketch = Sketch("people", list(map(str, range(200))), *([[1] * 200] * 3), [-1] * 200, links)
    page = report_page(outcomes.result(sketch=sketch))
    path = Elements(page).of_class("ties")[0]["d"]
    assert "Only 5,000 of the ties" in page
    assert len(set(re.findall(r"\d+ \d+", path))) == 200


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"name": "ic", "p": 0.05}, "with probability 0.05 (independent cascade)"),
        ({"name": "ic", "column": "w"}, 'the probability in the column "w"'),
        ({"name": "ic", "column": "w", "counts": True, "p": 0.2}, "0.2 for each contact"),
        ({"name": "weighted_cascade", "deadline": 3}, "reached by step 3"),
        ({"name": "complex", "threshold": 3}, "once 3 of their ties have had an effect"),
        ({"name": "complex", "threshold": 0.25}, "once 25% of their ties"),
        ({"name": "rumour"}, 'your own model, "rumour"'),
        ({"name": "lt", "attendance": 0.5}, "takes part with probability 0.5"),
    ],
)
def test_the_assumptions_name_the_model_as_a_guess(model, words):
    page = unescape(report_page(outcomes.result(config={"model": model})))
    assert words in page
    assert "your guess" in page


def test_the_page_ends_with_the_command_or_else_the_python_call():
    result = outcomes.result()
    assert "<pre>fairim k=3 seed=0</pre>" in report_page(result)
    config = {"task": "solve", "k": 3, "concept": {"name": "dc"}, "bins": None}
    page = unescape(report_page(replace(result, config=config)))
    assert "fairim_torch.solve(network, k=3, concept='dc')" in page


def test_the_layout_keeps_communities_apart_and_people_clear_of_each_other():
    cliques = [range(start, 60, 3) for start in range(3)]
    links = np.array([(a, b) for members in cliques for a in members for b in members if a < b])
    places = place(60, links, 1.0, 0.03)
    distances = np.linalg.norm(places[:, None] - places, axis=2) + 9 * np.eye(60)
    assert (distances.argmin(axis=1) % 3 == np.arange(60) % 3).all()
    assert distances.min() > 0.015


@pytest.mark.parametrize("count", [1, 2, 3, 200])
def test_people_without_ties_get_places_of_their_own(count):
    places = place(count, np.empty((0, 2), dtype=np.int64), 1.4, 0.02)
    assert ((places >= 0) & (places <= 1)).all()
    assert len(np.unique(places.round(2), axis=0)) == count


def test_ticks_are_few_and_cover_any_range():
    rng = np.random.default_rng(0)
    for low, width in 10.0 ** rng.uniform(-4, 5, (300, 2)) * rng.integers(0, 2, (300, 2)):
        axis = ticks(low, low + width)
        assert 2 <= len(axis) <= 7
        assert axis[0] <= low * (1 + 1e-9)
        assert axis[-1] >= (low + width) * (1 - 1e-9)


@pytest.mark.parametrize(("k", "labelled"), [(3, ["p0", "p1", "p2"]), (31, [])])
def test_a_few_seeds_are_labelled_in_the_network(k, labelled):
    picture = report_page(outcomes.result(k=k)).split('<figure class="network">')[1]
    assert re.findall('<text class="label"[^>]*>(.*?)</text>', picture) == labelled * 2


def test_the_footer_lists_only_known_versions():
    page = report_page(outcomes.result(versions={"fairim-torch": "not installed", "torch": "2.1"}))
    assert '<p class="detail">torch 2.1</p>' in page
