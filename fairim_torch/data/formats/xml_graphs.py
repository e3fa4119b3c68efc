"""GraphML and GEXF. Entities are refused, and nothing outside the file is fetched."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.formats.decoding import decode
from fairim_torch.data.formats.records import Records
from fairim_torch.data.formats.source import SourceFile, damaged
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.limits import check_nesting
from fairim_torch.errors import FairimError

_DECLARATION = re.compile(rb"\A\s*+<\?xml[^>]*+>")
_ENCODING = re.compile(rb"""encoding=["']([\w.-]+)""")


def as_utf8(source: SourceFile, keys: TableKeys) -> tuple[SourceFile, tuple[str, ...]]:
    """The file without its declaration, which editors leave as it was when they save as UTF-16."""
    declared = _DECLARATION.match(source.content)
    name = _ENCODING.search(declared.group()) if declared else None
    if name and not keys.encoding and not name[1].lower().startswith(b"utf"):
        with damaged(source.origin, "XML"):
            "a".encode(encoding := name[1].decode())  # fails unless it is a text encoding
        keys = replace(keys, encoding=encoding)
    content, _, warnings = decode(source, keys)
    return replace(source, content=_DECLARATION.sub(b"", content, count=1)), warnings


def _closed_elements(source: SourceFile) -> Iterator[tuple[Element, list[Element]]]:
    """Each element as it ends, with its namespace dropped, and the elements around it."""
    around: list[Element] = []
    graphs = 0
    with damaged(source.origin, "XML"):
        try:
            for event, element in iterparse(io.BytesIO(source.content), ("start", "end")):
                if event == "end":
                    yield around.pop(), around
                    continue
                element.tag = element.tag.rpartition("}")[2]
                graphs += element.tag == "graph" and len(around) == 1
                around.append(element)
                check_nesting(source.origin, len(around))
        except DefusedXmlException:
            raise FairimError(
                f"{source.origin} declares XML entities, which are never read. "
                "Export it again, or remove its DOCTYPE."
            ) from None
    if graphs != 1:
        raise FairimError(f"{source.origin} holds {graphs} graphs. Save one graph in a file.")


def _nearest(around: list[Element], tag: str, attribute: str, default: str) -> str:
    found = (each.get(attribute, default) for each in reversed(around) if each.tag == tag)
    return next(found, default).strip().lower()


def read_graphml(source: SourceFile) -> NetworkDraft:
    records = Records(source.origin, "GraphML")
    names: dict[str | None, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    directed = False
    for element, around in _closed_elements(source):
        if element.tag == "key":
            name = element.get("attr.name") or element.get("id", "")
            names[element.get("id")] = name
            for kind, values in defaults.items():
                default = element.findtext("default")
                if default is not None and element.get("for", "all") in (kind, "all"):
                    values[name] = default
        elif element.tag in defaults and around and around[-1].tag == "graph":
            attributes = defaults[element.tag] | _graphml_data(element, names)
            if element.tag == "node":
                box = around[-2] if len(around) > 1 and around[-2].tag == "node" else None
                if box is not None:
                    label = _graphml_data(box, names).get("label")
                    attributes.setdefault("group", label or box.get("id", ""))
                records.add_node(element.get("id"), attributes)
                if element.find("graph") is not None or element.get("yfiles.foldertype"):
                    records.boxes.add(records.nodes[-1][0])
            else:
                usual = _nearest(around, "graph", "edgedefault", "undirected") == "directed"
                one_way = element.get("directed", str(usual)).lower() in ("true", "1")
                records.add_edge(element.get("source"), element.get("target"), one_way, attributes)
            element.clear()
        elif element.tag == "graph":
            directed = element.get("edgedefault") == "directed"
        elif element.tag == "hyperedge":
            raise FairimError(f"{source.origin} has hyperedges. List each tie between two people.")
    records.drop_boxes()
    return records.draft(directed)


def _graphml_data(element: Element, names: dict[str | None, str]) -> dict[str, str]:
    found = {}
    for data in element.iterfind("data"):
        if not len(data):
            found[names.get(data.get("key"), data.get("key", ""))] = data.text or ""
        elif label := data.findtext(".//NodeLabel"):
            # yEd keeps a node's name among its drawing instructions.
            found["label"] = label
    return found


def read_gexf(source: SourceFile) -> NetworkDraft:
    records = Records(source.origin, "GEXF")
    titles: dict[str, dict[str | None, str]] = {"node": {}, "edge": {}}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    lists: set[str] = set()
    directed = False
    for element, around in _closed_elements(source):
        if element.tag == "attribute":
            kind = "edge" if _nearest(around, "attributes", "class", "node") == "edge" else "node"
            title = titles[kind][element.get("id")] = element.get("title") or element.get("id", "")
            if (default := element.findtext("default")) is not None:
                defaults[kind][title] = default
            if element.get("type", "").startswith("list"):
                lists.add(title)
        elif element.tag in titles:
            own = {key: element.attrib[key] for key in ("label", "weight") if key in element.attrib}
            values = own | defaults[element.tag] | _gexf_values(element, titles[element.tag], lists)
            if element.tag == "node":
                records.add_node(element.get("id"), values)
                if element.find("nodes/node") is not None:
                    records.boxes.add(records.nodes[-1][0])
            else:
                usual = _nearest(around, "graph", "defaultedgetype", "undirected")
                one_way = element.get("type", usual).lower() == "directed"
                records.add_edge(element.get("source"), element.get("target"), one_way, values)
            element.clear()
        elif element.tag == "graph":
            directed = element.get("defaultedgetype") == "directed"
    records.drop_boxes()
    if all(values.get("label", name) == name for name, values in records.nodes):
        for _, values in records.nodes:
            values.pop("label", None)
    return records.draft(directed)


def _gexf_values(
    element: Element, titles: dict[str | None, str], lists: set[str]
) -> dict[str, str]:
    """A value that changes over time becomes the list of all its values."""
    found: dict[str, dict[str, None]] = {}
    for each in (*element.iterfind("attvalues/attvalue"), *element.iterfind("attvalue")):
        key = each.get("for", each.get("id", ""))
        title, value = titles.get(key, key), each.get("value", "")
        if title in lists:
            value = value.strip("[]").replace(",", ";").replace("|", ";")
        found.setdefault(title, {})[value] = None
    return {title: ";".join(values) for title, values in found.items()}
