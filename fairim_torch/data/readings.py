"""The ways in which a file can be read, and the one rule that chooses among them."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NoReturn

from fairim_torch.data.assemble import NetworkDraft, assemble, counts_in_words
from fairim_torch.data.wording import visible
from fairim_torch.errors import FairimError


class Evidence(IntEnum):
    """How much speaks for a reading."""

    POSSIBLE = 1  # nothing speaks against it
    LIKELY = 2  # the names of the columns speak for it, or the shape of the table
    CLEAR = 3  # so do the cells, and it leaves none of the people in them out
    CERTAIN = 4  # it cannot fit by chance, as where the rows and columns have the same labels


@dataclass(frozen=True, eq=False)
class Reading:
    """`what` says it in a few words, and `keys` pick it. `build` reads every row, or refuses."""

    what: str
    evidence: Evidence
    keys: Mapping[str, Any]
    build: Callable[[], NetworkDraft]

    def described(self) -> NetworkDraft:
        """`build`, with the keys noted in the account of the table."""
        draft = self.build()
        noted = [{**each, "keys": {**self.keys, **each["keys"]}} for each in draft.tables[:1]]
        return replace(draft, tables=(*noted, *draft.tables[1:]))


@dataclass(frozen=True)
class Alternative:
    """A reading as a user sees it. `keys` go to `read_network`, beside those already given."""

    summary: str
    keys: dict[str, Any]


class AmbiguousError(FairimError):
    """A file fits several readings, which give different networks."""

    def __init__(
        self, question: str, readings: Sequence[Alternative] = (), advice: str = ""
    ) -> None:
        lines = (f"  {each.summary}. Set {spelled(each.keys)}" for each in readings)
        super().__init__("\n".join([question, *lines, *[advice] * bool(advice)]))
        self.reason, self.advice, self.readings = question, advice, tuple(readings)


def spelled(keys: Mapping[str, Any]) -> str:
    """Keys as they are typed in a shell."""

    def value(given: Any, inner: bool = False) -> str:
        if isinstance(given, list):
            return f"[{','.join(value(each, inner=True) for each in given)}]"
        text = given if isinstance(given, str) else json.dumps(given)
        return f"'{text}'" if inner and re.search(r"[,\[\]]", text) else text

    typed = (f"dataset.{key}={value(given)}" for key, given in keys.items())
    return " ".join(
        each
        if re.fullmatch(r"[\w.=/-]+", each)
        else '"' + re.sub(r'(["$`\\])', r"\\\1", each) + '"'
        for each in map(visible, typed)
    )


def refusal(evidence: Evidence, message: str) -> Reading:
    """The reading of a file as something that holds no network, or a damaged one."""

    def refuse() -> NoReturn:
        raise FairimError(message)

    return Reading("", evidence, {}, refuse)


def choose(
    question: str,
    readings: Iterable[Reading],
    directed: bool | None,
    advise: Callable[[NetworkDraft], str] = lambda _: "",
) -> NetworkDraft:
    """Build the reading with the most evidence. Equals must give one network, or we ask.

    `advise` gives what to add to the question about any of them, or "".
    """
    offered = list(readings)
    most = max(each.evidence for each in offered)
    best = [each for each in offered if each.evidence == most]
    if len(best) == 1:
        return best[0].described()
    failures: list[FairimError] = []
    networks: dict[object, tuple[NetworkDraft | AmbiguousError, Alternative]] = {}
    for reading in best:
        try:
            draft = reading.described()
            network = assemble(draft, directed)
        except AmbiguousError as further:
            networks[reading] = further, Alternative(reading.what, dict(reading.keys))
        except FairimError as failure:
            failures.append(failure)
        else:
            counts = counts_in_words(network.nodes, network.arcs, network.directed)
            same = tuple(network.ids), network.offsets.tobytes(), network.sources.tobytes()
            choice = Alternative(f"{reading.what}: {counts}", dict(reading.keys))
            networks.setdefault(same, (draft, choice))
    if len(networks) > 1:
        drafts = (each for each, _ in networks.values() if isinstance(each, NetworkDraft))
        advice = next(filter(None, map(advise, drafts)), "")
        raise AmbiguousError(question, [choice for _, choice in networks.values()], advice)
    only = next(iter(networks.values()))[0] if networks else failures[0]
    if isinstance(only, FairimError):
        raise only
    return only
