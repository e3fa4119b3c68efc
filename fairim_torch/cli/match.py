"""`task=match`: write matches.csv, and say what to do with it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fairim_torch.data.files import read_survey
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError
from fairim_torch.matching import matches_of
from fairim_torch.matching.matches import FILE_NAME
from fairim_torch.shells import shell_line


def write_matches(dataset: Mapping[str, Any], folder: Path, overwrite: bool) -> None:
    """Corrections are kept from `dataset.matches`, or else from the file that is replaced."""
    keys = {key: value for key, value in dataset.items() if value is not None}
    if keys.pop("name") != "file" or "edges" not in keys:
        raise FairimError(
            "task=match needs your survey: dataset=file dataset.edges=survey.csv. "
            "Add dataset.nodes=roster.csv if you have a list of the people."
        )
    path = folder / FILE_NAME
    if path.exists():
        earlier = Path(keys.setdefault("matches", str(path))).expanduser()
        if not overwrite and not (earlier.exists() and earlier.samefile(path)):
            raise FairimError(
                f"{folder} already holds a {FILE_NAME}, whose corrections would be lost. Choose "
                "another folder, or set overwrite=true to replace it."
            )
    edges, nodes, corrections = (keys.pop(key, None) for key in ("edges", "nodes", "matches"))
    survey = read_survey(edges, nodes, True, **keys)
    found = matches_of(survey, corrections)
    try:
        found.save(path)
    except OSError as error:
        raise FairimError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open in a spreadsheet, "
            "or choose another folder."
        ) from None
    columns = ", ".join(map(quoted, survey.name_columns))
    print(f"Each {quoted(survey.respondent_column)} names ties in {columns}.")
    print(found, end="\n\n")
    print(f"Wrote {path}")
    if found.doubts:
        print('Where "sure" is no, correct the id, or clear it for nobody, and set "sure" to yes.')
    print(f"To plan with it, drop task=match and add {shell_line([f'dataset.matches={path}'])}")
