"""What kind of file some bytes are. The content decides, since names mislead."""

import re

from fairim_torch.data.formats.source import SourceFile, open_zip
from fairim_torch.errors import FairimError

# A format shows itself within this many bytes, comments included.
SIGNATURE_BYTES = 2**14

_BINARY = {
    rb"PAR1.*\x00": "parquet",
    rb"MATLAB \d\.\d MAT": "mat",
    rb"\xd0\xcf\x11\xe0": "excel",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "stata",
    rb"\$FL[23]": "spss",
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n": "r",
    rb"\x93NUMPY": "numpy",
}
# Lines of title or comment may stand above what marks a format.
_BELOW_TITLES = r"(?:[^\n]*+\n){0,200}?[ \t]*+"
_TEXT = {
    r"\s*<(?=[?!]|(\w+:)?graphml).*?\b(?<=[<:])graphml\b|\s*<graphml": "graphml",
    r"\s*<(?=[?!]|(\w+:)?gexf).*?\b(?<=[<:])gexf\b|\s*<gexf": "gexf",
    r"\s*%+ ?MatrixMarket": "mtx",
    r"\s*+(\{\s*+\"|\[\s*+[\[{])": "json",
    r"(?:\s|%[^\n]*\n)*+\*(vertices|network)\b": "pajek",
    _BELOW_TITLES + r"\*(vertices\s++\d|(edges|arcs)(list)?\s*+\n)": "pajek",
    r"(?:\s|#[^\n]*\n|(creator|version|comment)\s++(\"[^\"]*+\"|\S++))*+graph\s*+\[": "gml",
    _BELOW_TITLES + r"graph\s*+\[.*?\bnode\s*+\[": "gml",
    _BELOW_TITLES
    + r"dl[\s,]++(n[rcm]?\s*+=|format\s*+=|(n\s++\d++|title|labels)\b.*?\bdata:)": "dl",
}
_SUFFIXES = {".graphml": "graphml", ".gexf": "gexf", ".gml": "gml", ".parquet": "parquet"}

_SAVE = "Save the network as CSV, Excel or GraphML, or load it in Python and pass it to solve."
_PICKLE = "a pickle, which is never opened because it can run code", _SAVE
_YAML = "a YAML file", _SAVE
_BY_GEPHI = "Open it in Gephi and export it as GraphML."
# What is known and not read, with the way to export it.
_UNREAD = {
    r"\x80[\x02-\x05]": _PICKLE,
    r"\{\\rtf": ("a rich text (RTF) file", "Save it as plain text."),
    r"(?:#[^\n]*+\n)*+(?:\S++ 0\n)*+\S++ \d++\n\S++ \{[^\n]*\}\n": (
        "a multiline adjacency list",
        "Convert it with networkx: write_graphml(read_multiline_adjlist(path), new_path).",
    ),
    r"%PDF-": ("a PDF", _SAVE),
    r"\x89PNG|\xd8\xff": ("a picture", _SAVE),
    r"\x89HDF": ("an HDF5 file", _SAVE),
    r"ARROW1|FEA1": ("a Feather file", "Save it as Parquet or CSV."),
    r"SQLite format 3": ("an SQLite database", "Export its tables as CSV."),
    r"\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS file", "Save it as CSV with PROC EXPORT."),
    r".{0,600}SPSS PORT FILE": ("an SPSS portable file", "Save it from SPSS as .sav."),
    r"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7z, RAR or Zstandard archive", "Unpack it first."),
    r"\s*+<(\?xml|!doctype|html)": ("a web page, or XML other than GraphML and GEXF", _SAVE),
    _BELOW_TITLES + r"(strict\s++)?(di)?graph\b[^\n,;\t{]*+\s*+\{": (
        "a Graphviz DOT file",
        "Convert it with gv2gml, which comes with Graphviz.",
    ),
    _BELOW_TITLES + r"LEDA\.GRAPH": (
        "a LEDA graph",
        "Convert it with networkx: write_graphml(read_leda(path), new_path).",
    ),
    _BELOW_TITLES + "nodedef>": ("a GDF file", _BY_GEPHI),
    _BELOW_TITLES + r"\*(node|tie) (data|properties)": ("a NetDraw VNA file", _BY_GEPHI),
    r"\s*+\(tlp\s": ("a Tulip TLP file", _BY_GEPHI),
    r">>(di)?(graph|sparse)6<<": ("a graph6 file", "Convert it with networkx's read_graph6."),
    _BELOW_TITLES + r"([^\n,]*:[ \t]*+\n\s*+- +\S|\w++: +\[\w|\w++:\n +\w[^\n]*:\n)": _YAML,
    r"(---\s++)?- +([\[{]|\w++: )": _YAML,
    r"version https://git-lfs": ("a Git LFS pointer", "Fetch its data with git lfs pull."),
}
_TGF = "a Trivial Graph Format (TGF) file", "Open it in yEd and save it as GraphML."
_UNREAD_SUFFIXES = {
    **dict.fromkeys((".pickle", ".pkl", ".gpickle"), _PICKLE),
    **dict.fromkeys((".##h", ".##d"), ("a UCINET data set", "Export it from UCINET as DL.")),
    ".sif": ("a Cytoscape SIF file", "Export the network from Cytoscape as GraphML."),
    ".lgl": ("an LGL file", "Export the network from igraph as GraphML."),
    **dict.fromkeys((".yaml", ".yml"), _YAML),
    ".tgf": _TGF,
}


def detect_format(source: SourceFile) -> str:
    """One of `keys.FORMATS`, or "archive". A format that is not read is refused by name."""
    start = source.content[:SIGNATURE_BYTES]
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_format(source)
    if start[257:263] in (b"ustar\x00", b"ustar ") and b"\0" in start[:100]:
        return "archive"
    for signature, name in _BINARY.items():
        if re.match(signature, start, re.DOTALL):
            return name
    # Dropping NULs and byte-order marks is enough to see ASCII keywords in UTF-16.
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    for pattern, name in _TEXT.items():
        if re.match(pattern, text, re.DOTALL | re.IGNORECASE):
            return name
    for pattern, what in _UNREAD.items():
        if re.match(pattern, text, re.DOTALL | re.IGNORECASE):
            raise _unread(source, *what)
    if source.suffix in _UNREAD_SUFFIXES or _is_tgf(text):
        raise _unread(source, *_UNREAD_SUFFIXES.get(source.suffix, _TGF))
    return _SUFFIXES.get(source.suffix, "text")


def _is_tgf(text: str) -> bool:
    """A line for each node, a lone #, and then edges between those nodes."""
    above, mark, below = text.partition("\n#\n")
    nodes = [line.split()[0] for line in above.split("\n") if line.strip()]
    edges = [line.split()[:2] for line in below.split("\n")[:-1] or [below] if line.strip()]
    known = set(nodes)
    listed = len(known) == len(nodes) and all(len(e) == 2 and known >= set(e) for e in edges)
    return bool(mark and edges and listed)


def _zip_format(source: SourceFile) -> str:
    names = open_zip(source).namelist()
    if "xl/workbook.xml" in names:
        return "excel"
    if names and all(name.endswith(".npy") for name in names):
        return "numpy"
    if any(name.endswith("data.pkl") for name in names):
        raise _unread(source, *_PICKLE)
    if "protocol.json" in names:
        raise _unread(source, "a Network Canvas protocol", "Export the interviews as CSV.")
    if {"content.xml", "[Content_Types].xml", "Index/Document.iwa"} & set(names):
        what = "an OpenDocument, Numbers or other office file that is no .xlsx or .xls workbook"
        raise _unread(source, what, "Save it as .xlsx or CSV.")
    return "archive"


def _unread(source: SourceFile, what: str, remedy: str) -> FairimError:
    return FairimError(f"{source.origin} is {what}. {remedy}")
