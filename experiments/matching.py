"""How well typed names are matched, on generated surveys.

    python -m experiments.matching [--people 300 5000] [--scripts latin arabic] [--seed 0]

"sure, right" is the share of the rows marked sure that are right, and "resolved" the share of the
names that a careful reader could resolve that got the right id.
"""

import argparse
import time
from typing import NamedTuple

import fairim_torch as fairim
from experiments.typed_surveys import NAMES, Generated, generate
from fairim_torch.data.matches import numbered

# Whether respondents typed their own names, and whether there is a roster.
SETTINGS = {"ids, roster": (False, True), "names, roster": (True, True), "names": (True, False)}


class Score(NamedTuple):
    sure_right: float
    resolved: float
    to_check: float


def score(generated: Generated, found: "fairim.Matches", roster_known: bool = True) -> Score:
    labels = numbered(generated.survey.iloc[:, 1].tolist())
    row_of = {label: row for row, label in enumerate(labels)}
    true_id = {} if roster_known else dict(zip(labels, generated.respondents, strict=True))
    sure, right, answered = [], set(), set()
    for match in found.rows:
        row, person = row_of[match.respondent], true_id.get(match.id, match.id)
        if match.written == match.respondent and row not in answered:
            answered.add(row)
            correct = person == generated.respondents[row]
        else:
            # A cell that was split wrongly gives names that nobody wrote.
            truth = generated.truth.get((row, match.written))
            correct = truth is not None and person == truth.id
            right.update([(row, match.written)] * correct)
        sure += [correct] * match.sure
    resolvable = [key in right for key, truth in generated.truth.items() if truth.resolvable]
    return Score(
        sum(sure) / len(sure), sum(resolvable) / len(resolvable), 1 - len(sure) / len(found.rows)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--people", type=int, nargs="+", default=[300, 5000])
    parser.add_argument("--scripts", nargs="+", default=list(NAMES), choices=NAMES)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| people | script | respondents by | sure, right | resolved | to check | CPU seconds |")
    print("| --- " * 7 + "|")
    for people in options.people:
        for script in options.scripts:
            for setting, (own_names, roster_known) in SETTINGS.items():
                made = generate(people, options.seed, script, own_names, roster_known=roster_known)
                start = time.process_time()
                found = fairim.match(made.survey, made.roster if roster_known else None)
                seconds = time.process_time() - start
                shares = " | ".join(f"{each:.1%}" for each in score(made, found, roster_known))
                print(
                    f"| {people:,} | {script} | {setting} | {shares} | {seconds:.1f} |", flush=True
                )


if __name__ == "__main__":
    main()
