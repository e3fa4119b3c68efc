"""What repeats a run: its plan, its command, and the report that quotes the command."""

from dataclasses import replace

from fairim_torch.app.answer import AnswerView, Option
from fairim_torch.app.plans import plan_of
from fairim_torch.plan_file import FILE_NAME, Plan
from fairim_torch.report import inert, report_page
from fairim_torch.shells import shell_line


def plan(answer: AnswerView, option: Option) -> Plan:
    settings = {"task": "budget" if answer.enlarged else None, **answer.keywords}
    return plan_of(answer.dataset.files, settings, answer.choices, option.point)


def command(answer: AnswerView, option: Option) -> str:
    """The same as `fairim plan=plan.json`, for the folder that holds the files."""
    whole = plan(answer, option)
    # The name of a file that exists is taken as it stands.
    files = zip(("edges", "nodes"), whole.files, strict=False)
    words = ["dataset=file", *(f"dataset.{key}={name}" for key, name in files)]
    words += [f"dataset.matches={FILE_NAME}"] * (whole.matches is not None)
    # Control characters are spelled out: a terminal would obey them on pasting.
    return shell_line(["fairim", *map(inert, [*words, *whole.arguments()])])


def report(answer: AnswerView, option: Option) -> bytes:
    own = answer.enlarged or answer.result
    outcome = answer.frontier if answer.frontier and option.point else own
    config = {**outcome.config, "command": command(answer, option)}
    return report_page(replace(outcome, config=config)).encode()
