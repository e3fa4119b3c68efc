"""The 24 simulated Antelope Valley networks that Tsang et al. released with the paper."""

import hashlib
import io
import pickle
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from fairim_torch.atomic import write_whole
from fairim_torch.data.assemble import NetworkDraft, Roster, assemble
from fairim_torch.data.columns import from_python
from fairim_torch.data.network import Network
from fairim_torch.errors import FairimError
from fairim_torch.settings import whole_number

URL = (
    "https://raw.githubusercontent.com/bwilder0/fair_influmax_code_release/"
    "49704ceae92d3b79a5fb7a6138ff84a1b7c138fe/networks"
)
ATTRIBUTES = ("region", "ethnicity", "age", "gender", "status")
# Far above any of the files, so a wrong file or server costs little.
LARGEST_FILE = 4 * 2**20
SHA256 = (
    "7a9ae94d0fff41e17dab9807b10da9f5b3d792a1d389b7905243adc05deecad5",
    "0558b749487b35861b28b3a56fd39bd7ccef153acefbd24ed9ef5f2182b75aeb",
    "e5d239f169dd03c15c0da42b9e529e2af7b7a3d75db8a7d91c7b9672c4c7253e",
    "66c6c035f79e72871df8d5d6b420a4adccd5a91909a94e3e835bbfb874813f9e",
    "96c823bf2a0cc06fcbf090c521d4e9f3aa297133a04ecbc8d1e2ccfb60984b12",
    "b988ab9fdae31e637594e8faed72a77c4073be6588fd0d537e51d27ac8f1b729",
    "b86265b3c5b0dadca5f2d1ad2a49b77b5cd834850265183e785c110088a33010",
    "63c36ce1b376d4622d16906c4ee87419825a40705b6ab055f982044b9ee08f88",
    "054f7fdd8f78297a1ca5e3c44d2f803a6bfee03e1cfe0cd1f5df0c393c690bf5",
    "f85b2a365b6df54c061b17295508770afe007a898db7fa7efe020515e5e84a6b",
    "3934fe78e9ce17e2530d477ca96890980a850740f0cb24c8674a1f60145aba9e",
    "3f6089821a89d8182d21480d1c74bc8724061b533a33ac3cd440c87df42015ae",
    "0fc0fd92afa756c25a461757aec4dc6a994274b503cf7f3a5f82292da42116cb",
    "79b0c8cac4e5613df1621714881caeec4d364d03387f0291e3bc715a2f8041e5",
    "64e2a6b6563222aee586ad583ccbd2406b25c53fa742d631ee6bc498c0ced3e9",
    "992fbdfb9c7dd0b68715350acc7ad78b8e28b551c7ee36676ec8ce30699785a6",
    "856bc6e8a77f7f506078d7e773f6aa47e9af561493933f36fc246c243c8df7f9",
    "58ab82d61cef3cc22ff941ae682f324fee089245f426ae31879f33607c42fcdd",
    "c5787ba82cb37db821c7ec440b5438640857b773b45d4d66ba30055427496677",
    "77ba681f61ffdff934a302daafbc97833b7fd50147be8f38740091c4fc4e9ebd",
    "a7e504dcf9def64d353ce51ceb281c257665e35f6abe76858f6eccf96bb30b46",
    "e843901f60fb2cc4ec907561776d142ce6a91a85399d6aac3d2fad386490e421",
    "2c5609a9453ef7ae5541705e1234b1a1aae30a104ef3dbe9115d66c2d0a2d831",
    "e6a1508d557da1f1e1940ffddf7daf190badac7dc6b681db76198c68421d7e68",
)


def antelope_published(index: int = 0, root: Any = None, url: str = URL) -> Network:
    """Read one network from `root` or the user's cache, downloading it there if it is missing."""
    index = whole_number("dataset.index", index, 0)
    if index >= len(SHA256):
        raise FairimError(f"dataset.index runs from 0 to {len(SHA256) - 1}, not {index}.")
    name = f"graph_spa_500_{index}.pickle"
    path = (_cache() if root is None else Path(str(root)).expanduser()) / name
    content = _read(path)
    notes: tuple[str, ...] = ()
    if content is not None and not _is_genuine(content, index) and root is not None:
        raise FairimError(
            f"{path} is not the published file: its SHA-256 differs, so it was not opened. "
            "Delete it to download it again."
        )
    if content is None or not _is_genuine(content, index):
        content = _download(f"{url.rstrip('/')}/{name}", path, index)
        notes = _keep(path, content)
    graph = _unpickle(content)
    nodes = graph["_node"] if "_node" in graph else graph["node"]
    neighbours = graph["_adj"] if "_adj" in graph else graph["adj"]
    arcs = np.array([(u, v) for u in neighbours for v in neighbours[u]], dtype=np.int64)
    columns = {key: from_python([nodes[v][key] for v in nodes]) for key in ATTRIBUTES}
    origin = f"Antelope Valley network {index}"
    roster = Roster(origin, np.array(list(nodes), dtype=np.int64), columns)
    return assemble(
        NetworkDraft(
            origin,
            "published",
            arcs[:, 0],
            arcs[:, 1],
            "directed",
            rosters=(roster,),
            warnings=notes,
        )
    )


def _cache() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("fairim-torch") / "antelope"


def _is_genuine(content: bytes, index: int) -> bool:
    return hashlib.sha256(content).hexdigest() == SHA256[index]


def _read(path: Path) -> bytes | None:
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_FILE)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise FairimError(
            f"Cannot read {path}: {error.strerror}. dataset.root is the folder that holds the file."
        ) from error


def _download(address: str, path: Path, index: int) -> bytes:
    from fairim_torch.data.datasets.download import download

    try:
        return download(address, LARGEST_FILE, lambda content: _is_genuine(content, index))
    except FairimError as error:
        raise FairimError(
            f"{error} Put that file in {path.parent}, or set dataset.root to a folder that holds "
            "it. dataset=antelope generates similar networks without a download."
        ) from None


def _keep(path: Path, content: bytes) -> tuple[str, ...]:
    """Save whole or not at all, since the jobs of a sweep may download at the same time."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except OSError as error:
        return (f"The download could not be kept in {path.parent}: {error.strerror}.",)
    return ()


class _Graph:
    """Stands in for networkx's DiGraph, of which only the dictionaries are needed."""


def _scalar(dtype: np.dtype[Any], raw: bytes | str) -> Any:
    return np.frombuffer(raw.encode("latin-1") if isinstance(raw, str) else raw, dtype)[0].item()


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        allowed = {
            ("networkx.classes.digraph", "DiGraph"): _Graph,
            ("builtins", "dict"): dict,
            ("__builtin__", "dict"): dict,
            ("numpy", "dtype"): np.dtype,
            ("numpy.core.multiarray", "scalar"): _scalar,
        }
        if (module, name) not in allowed:
            raise FairimError(
                f"The file asks for {module}.{name}, which no published network uses."
            )
        return allowed[module, name]


def _unpickle(content: bytes) -> dict[str, Any]:
    with warnings.catch_warnings():
        # NumPy warns of the way that its own old versions pickled a dtype.
        warnings.simplefilter("ignore")
        return vars(_Unpickler(io.BytesIO(content), encoding="latin-1").load())
