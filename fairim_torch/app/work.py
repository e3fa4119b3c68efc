"""Everything that the page remembers. It lives in memory, and ends with the process."""

import secrets
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from fairim_torch import Fit, Interviews
from fairim_torch.app import plans
from fairim_torch.app.answer import AnswerView
from fairim_torch.app.choices import Choices, carried_over, first_choices
from fairim_torch.app.job import BackgroundSolve, BackgroundTask
from fairim_torch.app.people import People
from fairim_torch.app.reading import Dataset, Unread, Upload
from fairim_torch.plan_file import Plan


class Work:
    """A step that fails replaces nothing: the last good dataset and answer stay."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        # One run at a time: a cancelled one may still be on its way to its next step.
        self._solver = ThreadPoolExecutor(max_workers=1)
        self._run: Future[None] | None = None
        self.job: BackgroundTask | None = None
        self.forget()

    def forget(self) -> None:
        self._drop_job()
        self.dataset: Dataset | None = None
        self.unread: Unread | None = None
        # A plan that waits for its files, and the list of the trade-off that it had picked.
        self.plan: Plan | None = None
        self._point: int | None = None
        self._planned: Mapping[str, Any] = {}
        self.choices = Choices()
        self.answer: AnswerView | None = None
        self.shown = 0
        self.wave: Interviews | None = None
        self.fit: Fit | None = None
        self.error: str | None = None
        self.notice: str | None = None
        self._change()

    def take(self, read: Dataset | Unread, longer: bool = False) -> None:
        """The choices are kept if the ties are in the same file, or in a `longer` export."""
        self._change()
        if isinstance(read, Unread):
            self.unread = read
            return
        same_ties = self.dataset and (longer or self.dataset.files.uploads[0] in read.files.uploads)
        # Choices that nobody has made yet follow the people, who change as names are matched.
        same_ties = same_ties and self.dataset and self.choices != first_choices(self.dataset)
        self.choices = carried_over(self.choices, read) if same_ties else first_choices(read)
        self._drop_job()
        self.dataset, self.unread = read, None
        self.answer = self.wave = self.fit = None

    def open_plan(self, uploads: Sequence[Upload]) -> bool:
        """Read these files, or else those at hand, by the waiting plan. Says if that worked."""
        at_hand = self.dataset.files.uploads if self.dataset else ()
        if self.plan and not uploads and [each.name for each in at_hand] == self.plan.files:
            uploads = at_hand
        if not self.plan or not uploads:
            return False
        self.take(read := plans.read_with(self.plan, uploads))
        plan, self.plan = self.plan, None
        if isinstance(read, Unread):
            return False
        self.choices, lost = plans.choices_of(plan, read)
        self._point, self._planned = plan.point, plan.settings
        self.notice = f"The plan is open.{lost} Check the choices, and find the list."
        return True

    @property
    def people(self) -> People:
        return People(self.dataset, self.choices.names)

    def choose(self, choices: Choices) -> None:
        """Forms name locked and barred people by their place, so another order outdates them."""
        if (choices.locked, choices.barred) != (self.choices.locked, self.choices.barred):
            self._change()
        self.choices = choices

    def start(self, dataset: Dataset, enlarge: bool = False) -> None:
        self.run(BackgroundSolve(dataset, self.choices, enlarge))

    def run(self, job: BackgroundTask) -> None:
        self._drop_job()
        self.job = job
        self._run = self._solver.submit(job.run)

    @property
    def busy(self) -> bool:
        return self._run is not None and not self._run.done()

    def collect(self) -> str:
        """Take in what the job has found, and name the view that shows it."""
        job, self.job = self.job, None
        if job is None:
            return "choose"
        match found := job.outcome:
            case AnswerView():
                self._change()
                points = [each.point for each in found.options]
                planned = self._point in points and self._planned == plans.set_in(found.keywords)
                self.answer = found
                self.shown = points.index(self._point) if planned else found.first
                self.error = (
                    job.error and f"Here is the list, but there is no trade-off. {job.error}"
                )
                return "answer"
            case Interviews():
                self.wave = found
            case Fit():
                self.fit = found
                self.choices = replace(self.choices, spread="pilot", learnt=tuple(found.model["p"]))
            case _:
                self.error = job.error
                self.notice = None if job.error else "Cancelled. Your choices are kept."
        return "choose" if job.step == "list" else job.step

    def _change(self) -> None:
        # Forms and links carry this, so that a tab left open cannot act on other people.
        self.version = secrets.token_hex(4)

    def _drop_job(self) -> None:
        if self.job:
            self.job.cancelled.set()
        self.job = None
