import pytest

from fairim_torch.data import load_dataset, make_groups
from fairim_torch.data.arcs import targets_of
from fairim_torch.data.readings import AmbiguousError


@pytest.fixture(scope="session")
def arcs():
    """A network's arcs as a set of pairs of ids."""

    def pairs(network):
        ends = zip(network.sources.tolist(), targets_of(network.offsets).tolist(), strict=True)
        return {(network.ids[u], network.ids[v]) for u, v in ends}

    return pairs


@pytest.fixture(scope="session")
def ties(arcs):
    """An undirected network's edges as sorted "a-b" words, joined by spaces."""

    def words(network):
        assert not network.directed
        return " ".join(sorted({"-".join(sorted(pair)) for pair in arcs(network)}))

    return words


@pytest.fixture(scope="session")
def members():
    """Each group's ids."""

    def by_name(network, *setting, **keys):
        groups = make_groups(network, *setting, **keys)
        inside = groups.membership[groups.stratum_of]
        return {
            name: [network.ids[v] for v in inside[:, at].nonzero()[0]]
            for at, name in enumerate(groups.names)
        }

    return by_name


@pytest.fixture
def read(tmp_path):
    """Write texts or bytes as files, and read them as a network."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def load(edges, nodes=None, name="edges.csv", **keys):
        people = None if nodes is None else write("people.csv", nodes)
        return load_dataset("file", edges=write(name, edges), nodes=people, **keys)

    return load


@pytest.fixture
def choices(read):
    """The network that each reading of an ambiguous file gives, with the keys that it offers."""

    def each(*files, **keys):
        with pytest.raises(AmbiguousError) as error:
            read(*files, **keys)
        return [read(*files, **keys, **reading.keys) for reading in error.value.readings]

    return each
