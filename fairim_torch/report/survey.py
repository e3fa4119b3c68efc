"""What a partial survey adds to a result, and the next wave of interviews."""

from collections.abc import Iterator
from dataclasses import astuple
from functools import partial

from fairim_torch.errors import counted, listed
from fairim_torch.records import (
    Estimate,
    Gain,
    Interviewee,
    InterviewsRecord,
    OutcomeRecord,
    ResultRecord,
)
from fairim_torch.report.blocks import GAP, Block, Note, Table
from fairim_torch.report.charts import Bar, Bars, Chart, Point, Row, Scatter
from fairim_torch.report.formats import amount, percent
from fairim_torch.report.group_names import GroupNames
from fairim_torch.report.person_names import name_in

FILE = "interviews.csv"
# A wave that adds less than this to both figures is rarely worth its interviews.
WORTHWHILE = 0.02
# The terminal and the page give the reasons for so many people; the file has all.
REASONS_SHOWN, ON_A_PAGE = 10, 200


def answer_line(outcome: OutcomeRecord) -> dict[str, str]:
    """How much of the network is known, and how far one list's mean reach is in doubt."""
    if (facts := outcome.survey) is None:
        return {}
    line = (
        f"{percent(facts.interviewed / outcome.network['nodes'])} were interviewed, and about "
        f"{facts.unseen_share.mean:.0%} of the ties are unseen."
    )
    if isinstance(outcome, ResultRecord):
        low, high = amount(outcome.influence.low), amount(outcome.influence.high)
        line += f" On the true network the average is likely {low} to {high} (95% interval)."
    return {"Survey": line}


def interviewed_cells(result: ResultRecord) -> list[str]:
    """The share interviewed of each group, and of everyone; blank without a survey."""
    if result.survey is None:
        return [""] * (len(result.groups) + 1)
    everyone = result.survey.interviewed / result.network["nodes"]
    return [f"{each or 0:.0%}" for each in (*(g.interviewed for g in result.groups), everyone)]


def condition(result: ResultRecord) -> str:
    """What the certificate is conditional on; empty where the network is whole."""
    return (
        "That is conditional on the survey and on the model of its unseen ties: someone who knew "
        "the true network could do better."
    ) * (result.survey is not None)


def assumption(outcome: OutcomeRecord) -> list[str]:
    """How the unseen ties were filled in, if any were."""
    if outcome.survey is None:
        return []
    return [
        f"Only {counted(outcome.survey.interviewed, 'person was', 'people were')} interviewed. The "
        "other ties were drawn from a model fitted to the answers, and the figures are over "
        f"{outcome.survey.networks} such networks, so their intervals cover the unseen ties too. "
        "The model assumes that whom to interview was decided by the roster and the answers so "
        "far, and not by ties that nobody had reported."
    ]


def title(wave: InterviewsRecord) -> str:
    return f"The next {counted(len(wave.people), 'person', 'people')} to interview"


def answer_lines(wave: InterviewsRecord) -> dict[str, str]:
    """Whom to ask, what that is likely to add, and whether to go on."""
    people, then = wave.network["nodes"], wave.interviewed + len(wave.people)
    lines = {
        "Ask": listed(map(partial(_label, wave), wave.details), REASONS_SHOWN),
        "So far": f"{wave.interviewed:,} of {people:,} were interviewed; this wave brings that to "
        f"{then:,} ({percent(then / people)}).",
    }
    step = "Add their answers to the network and their ids to interviewed, and run this again."
    if wave.gain is None or wave.gain_of_all is None:
        return lines | {
            "It adds": "That cannot be estimated until some ties are known.",
            "Next": step,
        }
    lines["It adds"] = f"To a plan's reach, {_gain(wave.gain)}."
    lines["At most"] = f"Interviewing everyone would add {_gain(wave.gain_of_all)}."
    if all(
        each.high < WORTHWHILE for each in (wave.gain.influence, wave.gain.min_fraction) if each
    ):
        step = f"This wave is unlikely to add {percent(WORTHWHILE)}. You could stop here, and plan."
    return lines | {"Next": step}


def _label(wave: InterviewsRecord, person: Interviewee) -> str:
    name = name_in(wave, person.attributes)
    return f"{name} ({person.id})" if name else str(person.id)


def _gain(gain: Gain) -> str:
    def words(each: Estimate) -> str:
        return f"about {each.mean:z.1%} ({each.low:z.1%} to {each.high:z.1%})"

    if gain.min_fraction is None:
        return words(gain.influence)
    return f"{words(gain.influence)}, and to its least-reached group's {words(gain.min_fraction)}"


def figures(wave: InterviewsRecord, most: int = REASONS_SHOWN) -> Iterator[Block]:
    """The reasons for the `most` first people, and each group's part in the survey."""
    reasons = [[_label(wave, each), each.reason] for each in wave.details[:most]]
    yield Table(["Person", "Why"], reasons, words=(0, 1))
    if len(reasons) < len(wave.details):
        yield Note(f"{FILE} and to_frame() have all {len(wave.details):,}.", "detail")
    if wave.groups:
        names = GroupNames(wave.groups)
        lines = [
            [
                names.label(each.name),
                *(f"{count:,}" for count in (each.size, each.interviewed, each.next)),
            ]
            for each in wave.groups
        ]
        headings = names.headings(each.name for each in wave.groups)
        yield from (
            GAP,
            Table(["Group", "People", "Interviewed", "This wave"], lines, headings=headings),
        )


def rows(wave: InterviewsRecord) -> list[dict[str, object]]:
    """A row for each person, as the file and the data frame have them."""

    def column(name: str) -> str:
        return f"attribute_{name}" if name.strip().casefold() in ("id", "reason") else name

    return [
        {"id": each.id, "reason": each.reason}
        | {column(name): text for name, text in each.attributes.items()}
        for each in wave.details
    ]


def chart(wave: InterviewsRecord) -> Chart:
    """A plan's reach against the people interviewed; until that is known, the groups' shares."""
    people, then = wave.network["nodes"], wave.interviewed + len(wave.people)
    if wave.influence is None or wave.gain is None or wave.gain_of_all is None:
        names = GroupNames(wave.groups)
        lines = [
            Row(
                names.label(each.name),
                [Bar("", _exactly((each.interviewed + each.next) / each.size))],
                each.size,
            )
            for each in wave.groups
        ] or [Row("Everyone", [Bar("", _exactly(then / people))], people)]
        headings = names.headings(each.name for each in wave.groups)
        return Bars(lines, None, "Share interviewed after this wave", headings)
    now = wave.influence.mean
    stages = {
        "now": (wave.interviewed, _exactly(0)),
        "after this wave": (then, wave.gain.influence),
        "everyone": (people, wave.gain_of_all.influence),
    }
    if then == people:
        del stages["everyone"]
    points = [
        Point(label, _exactly(count), Estimate(*(now * (1 + end) for end in astuple(gain))))
        for label, (count, gain) in stages.items()
    ]
    return Scatter(points, "People interviewed", "People that a plan reaches", "whole")


def _exactly(value: float) -> Estimate:
    return Estimate(value, value, value)
