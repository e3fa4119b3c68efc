"""Graph files as lists of node and edge records, and their one way into a `NetworkDraft`."""

from dataclasses import dataclass, field

import numpy as np

from fairim_torch.data.assemble import NetworkDraft, Roster, with_reverses
from fairim_torch.data.columns import encode, record_columns, trimmed
from fairim_torch.data.wording import examples, people
from fairim_torch.errors import FairimError, Message


@dataclass
class Records:
    """What a graph file lists. An edge is (source, target, whether directed, attributes)."""

    origin: str
    format: str
    nodes: list[tuple[str, dict[str, str]]] = field(default_factory=list)
    edges: list[tuple[str, str, bool, dict[str, str]]] = field(default_factory=list)
    # Nodes that only hold other nodes, as yEd's groups do.
    boxes: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    def add_node(self, name: str | None, attributes: dict[str, str]) -> None:
        if not (name := trimmed(name or "")):
            raise FairimError(f"Node {len(self.nodes) + 1} of {self.origin} has no id.")
        self.nodes.append((name, attributes))

    def add_edge(
        self, source: str | None, target: str | None, directed: bool, attributes: dict[str, str]
    ) -> None:
        source, target = trimmed(source or ""), trimmed(target or "")
        if not source or not target:
            raise FairimError(
                f"Edge {len(self.edges) + 1} of {self.origin} lacks its source or its target."
            )
        self.edges.append((source, target, directed, attributes))

    def mark_events(self, persons: int) -> None:
        """In a two-mode network, all but the first nodes are events."""
        for at, (_, attributes) in enumerate(self.nodes):
            attributes["mode"] = "person" if at < persons else "event"
        self.warnings.append(
            Message(
                f"{self.origin} is a two-mode network, and its events count as people.",
                "To tie the people who share an event, set dataset.layout=two_mode.",
            )
        )

    def drop_boxes(self) -> None:
        tied = self.boxes & {end for edge in self.edges for end in edge[:2]}
        self.nodes = [each for each in self.nodes if each[0] in tied or each[0] not in self.boxes]
        if tied:
            self.warnings.append(
                f"In {self.origin}, {examples(sorted(tied))} holds other nodes but has ties of its "
                "own, so it counts as a person."
            )

    def name_by_label(self) -> None:
        """Where ids only number the nodes, use the labels, if each node has its own."""
        label_of = {name: trimmed(each.get("label", "")) for name, each in self.nodes}
        ends = {end for edge in self.edges for end in edge[:2]}
        if len(set(label_of.values()) - {""}) < len(self.nodes) or not ends <= label_of.keys():
            return
        self.nodes = [
            (label_of[name], {"id": name, **{key: each[key] for key in each if key != "label"}})
            for name, each in self.nodes
        ]
        self.edges = [(label_of[u], label_of[v], *rest) for u, v, *rest in self.edges]  # type: ignore[misc]

    def draft(self, directed: bool) -> NetworkDraft:
        """`directed` is the file's word for the whole graph, which matters if it has no edges."""
        one_way = np.array([edge[2] for edge in self.edges], dtype=np.bool_)
        directed = bool(one_way.any()) if self.edges else directed
        attributes = record_columns([each for _, each in self.nodes])
        draft = NetworkDraft(
            self.origin,
            self.format,
            encode(edge[0] for edge in self.edges),
            encode(edge[1] for edge in self.edges),
            "directed" if directed else "undirected",
            edge_columns=record_columns([edge[3] for edge in self.edges]),
            rosters=(Roster(self.origin, encode(name for name, _ in self.nodes), attributes),),
        )
        listed = {name for name, _ in self.nodes}
        if unlisted := sorted({end for edge in self.edges for end in edge[:2]} - listed):
            warning = (
                f"The edges of {self.origin} name {people(len(unlisted))} that it does not list "
                f"as nodes: {examples(unlisted)}. They are kept, without attributes."
            )
            self.warnings.append(warning)
        draft = draft.noting(*self.warnings)
        return with_reverses(draft, ~one_way) if directed else draft
