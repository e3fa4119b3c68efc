"""Everything that the page remembers. It lives in memory, and ends with the process."""

import secrets
import threading
from concurrent.futures import Future, ThreadPoolExecutor

from fairim_torch.app.answer import AnswerView
from fairim_torch.app.choices import Choices, carried_over, first_choices
from fairim_torch.app.job import BackgroundSolve
from fairim_torch.app.reading import Dataset, Unread


class Work:
    """A step that fails replaces nothing: the last good dataset and answer stay."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        # One run at a time: a cancelled one may still be on its way to its next step.
        self._solver = ThreadPoolExecutor(max_workers=1)
        self._run: Future[None] | None = None
        self.job: BackgroundSolve | None = None
        self.forget()

    def forget(self) -> None:
        self._drop_job()
        self.dataset: Dataset | None = None
        self.unread: Unread | None = None
        self.choices = Choices()
        self.answer: AnswerView | None = None
        self.shown = 0
        self.error: str | None = None
        self.notice: str | None = None
        self._change()

    def take(self, read: Dataset | Unread) -> None:
        self._change()
        if isinstance(read, Unread):
            self.unread = read
            return
        same_ties = self.dataset and self.dataset.files.uploads[0] in read.files.uploads
        self.choices = carried_over(self.choices, read) if same_ties else first_choices(read)
        self._drop_job()
        self.dataset, self.unread, self.answer = read, None, None

    def choose(self, choices: Choices) -> None:
        """Forms name locked and barred people by their place, so another order outdates them."""
        if (choices.locked, choices.barred) != (self.choices.locked, self.choices.barred):
            self._change()
        self.choices = choices

    def start(self, dataset: Dataset, enlarge: bool = False) -> None:
        job = BackgroundSolve(dataset, self.choices, enlarge)
        self._drop_job()
        self.job = job
        self._run = self._solver.submit(job.run)

    @property
    def busy(self) -> bool:
        return self._run is not None and not self._run.done()

    def collect(self) -> bool:
        """Take in what the job has found, and say whether that is an answer."""
        job, self.job = self.job, None
        if job is None or job.answer is None:
            self.error = job.error if job else None
            self.notice = None if self.error else "Cancelled. Your choices are kept."
            return False
        self._change()
        self.answer, self.shown = job.answer, job.answer.own
        self.error = job.error and f"Here is the list, but there is no trade-off. {job.error}"
        return True

    def _change(self) -> None:
        # Forms and links carry this, so that a tab left open cannot act on other people.
        self.version = secrets.token_hex(4)

    def _drop_job(self) -> None:
        if self.job:
            self.job.cancelled.set()
        self.job = None
