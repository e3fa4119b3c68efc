import io
import subprocess
import sys
from pathlib import Path

import pytest

from fairim_torch.errors import FairimError
from fairim_torch.results import People
from tests.report import outcomes
from tests.report.outcomes import EVERY_KIND


def test_a_notebook_shows_tables_and_keeps_names_as_text():
    shown = outcomes.awkward()._repr_html_()
    assert ">&lt;script&gt;alert(1)&lt;/script&gt;</td>" in shown
    assert "<script" not in shown
    assert "tex2jax_ignore" in shown.splitlines()[0]


def test_the_plot_draws_each_share_against_its_demand():
    (axes,) = outcomes.result().plot().axes
    assert [bar.get_width() for bar in axes.patches] == [9.5 / 40, 3 / 20]
    demands = [lines.get_segments()[0][0, 0] for lines in axes.collections[1:]]
    assert demands == [8 / 40, 2.5 / 20]


@pytest.mark.parametrize(
    "kind",
    [
        "no_groups",
        "lottery",
        "comparison",
        "frontier",
        "budget",
        "inspection",
        "next_round",
        "campaign",
    ],
)
def test_every_task_has_a_plot_that_a_notebook_can_show(kind):
    figure = EVERY_KIND[kind]().plot()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert "Generated" in figure.get_suptitle()


@pytest.mark.filterwarnings("ignore:Glyph")
def test_dollars_in_a_name_are_not_read_as_mathematics():
    import matplotlib

    image = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        outcomes.awkward().plot().savefig(image, format="svg")
    assert ">$x$</text>" in image.getvalue()
    assert ">$\\nonsense{$</text>" in image.getvalue()


def test_a_plot_goes_on_the_axes_given_and_leaves_their_title_alone():
    from matplotlib.figure import Figure

    figure = Figure()
    first, *others = figure.subplots(1, 3)
    title = first.set_title("$k=3$", loc="left")
    assert outcomes.result().plot(ax=first) is figure
    assert [bar.get_width() for bar in first.patches] == [9.5 / 40, 3 / 20]
    assert title.get_parse_math() and "generated" in first.get_xlabel()
    outcomes.comparison().plot(ax=others)
    assert [len(axes.patches) for axes in figure.axes] == [2, 0, 6]
    with pytest.raises(FairimError, match="ax must be a matplotlib Axes"):
        outcomes.result().plot(ax=figure)


def test_the_table_of_people_has_each_chances_interval():
    people = People(["a", "b", "c"], [1.0, 0.5, 0.0], 100)
    table = outcomes.result(["a", "b", "c"], 1, people=people).to_frame("people")
    assert table["chance_low"].tolist() == pytest.approx([0.9630, 0.4038, 0], abs=1e-4)
    assert table["chance_high"].tolist() == pytest.approx([1, 0.5962, 0.0370], abs=1e-4)
    assert table["seed"].tolist() == [True, False, False]


def test_frames_spread_each_estimate_over_three_columns():
    groups = outcomes.result().to_frame().set_index("name")
    west = groups.loc["side=west", ["size", "influence", "influence_low", "demand"]]
    assert west.tolist() == [20, 3.0, 2.95, 2.5]
    assert outcomes.result().to_frame("seeds")["stand_in"].tolist() == ["p59"] * 3
    assert (
        outcomes.result().to_frame("people")["chance"].tolist() == outcomes.result().people.chance
    )
    assert outcomes.lottery().to_frame("lottery")["drawn"].tolist() == [False, True]


def test_each_task_has_its_own_main_frame():
    assert outcomes.comparison().to_frame()["set"].tolist() == ["total", "dc", "maximin"]
    assert len(outcomes.comparison().to_frame("groups")) == 6
    assert outcomes.comparison().to_frame("differences")["influence"].tolist() == [-0.6, -0.46]
    assert outcomes.frontier().to_frame()["min_fraction"].is_monotonic_increasing
    assert outcomes.budget().to_frame()["met"].tolist() == [False, False, True, True]
    assert outcomes.inspection().to_frame()["size"].tolist() == [40, 20]
    assert EVERY_KIND["no_groups"]().to_frame()["influence"].tolist() == [12.5]


def test_a_frame_that_is_not_there_names_the_fix():
    with pytest.raises(FairimError, match='Did you mean "seeds"'):
        outcomes.result().to_frame("seed")
    with pytest.raises(FairimError, match="people=True"):
        outcomes.result(people=None).to_frame("people")


def test_printing_and_saving_import_no_heavy_library(tmp_path):
    script = (
        "import sys; from tests.report.outcomes import result; "
        "str(result()); result().save(sys.argv[1]); print(*sys.modules)"
    )
    root = Path(__file__).parents[2]
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path], cwd=root, text=True)
    assert not set(printed.split()) & {"matplotlib", "pandas", "scipy", "networkx", "torch"}
