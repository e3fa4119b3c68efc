"""What a result is about: a solution's own seeds, or given ones by its standards."""

from dataclasses import dataclass

from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.estimators.interface import Solution, middle
from fairim_torch.evaluation.scoring import Scorer
from fairim_torch.evaluation.standing import Standing
from fairim_torch.optim.rounding import uniform
from fairim_torch.pipeline.demands import shares_of
from fairim_torch.pipeline.job import DRAW, Job
from fairim_torch.pipeline.posing import concept_of, problem_of
from fairim_torch.pipeline.solve import solve
from fairim_torch.sampling.simulation import Tally
from fairim_torch.settings import Choice
from fairim_torch.solvers.interface import Answer


@dataclass(frozen=True, eq=False)
class Subject:
    """`name` is the concept's, and `solver` says where the seeds came from. Demands and seats are
    those of the budget `k`."""

    name: str
    solver: str
    concept: Concept
    k: int | None
    solution: Solution
    given: Answer | None = None

    @property
    def answer(self) -> Answer:
        return self.given or self.solution.answer

    @property
    def main(self) -> Solution:
        """The solution for the model that the main figures are of: the middle scenario's."""
        return middle(self.solution.by_scenario)

    def standing(
        self, scorer: Scorer, people: Tensor, tally: Tally, with_demands: bool = False
    ) -> Standing:
        """Of a set with that `tally`, in the scorer's scenario."""
        job = scorer.job
        place = 0 if job.p is None else list(job.diffusions).index(job.p)
        wanted = (with_demands or self.concept.needs_demands) and job.groups.names
        shares = shares_of(job, self.k) if wanted else None
        return Standing(scorer, self.solution.by_scenario[place].problem, people, tally, shares)

    def standings(self, scorer: Scorer, answer: Answer, share: float = 1.0) -> list[Standing]:
        """Of an answer in every scenario, on that `share` of the cascades that the first set asked
        about there needed."""
        people, found = seeds_of(scorer.job, answer), []
        for each in scorer.scenarios:
            cascades = int(share * each.settle_once(people))
            with each.job.monitor("evaluate"):
                found.append(self.standing(each, people, each.expected(answer, cascades)))
        return found


def solved(job: Job, choice: Choice, k: int | None, of_means: Solution | None = None) -> Subject:
    """Pose the problem of k seeds under a concept, as `problem_of` does, and solve it with the
    job's solver."""
    concept = concept_of(job, choice)
    solution = solve(problem_of(job, concept, k, of_means=of_means), job.solver, job.monitor)
    return Subject(choice.name, job.settings.solver.name, concept, k, solution)


def drawn(job: Job, answer: Answer) -> int:
    """Which of the answer's sets the random seed picks."""
    coin = uniform((1,), job.generator(DRAW), answer.chances.device)
    return int((answer.chances.cumsum(0)[:-1] <= coin).sum())


def seeds_of(job: Job, answer: Answer) -> Tensor:
    """The answer's set, or a lottery's draw, in order."""
    return answer.sets[drawn(job, answer)].sort().values
