"""Places for up to a thousand people, in a few hundredths of a second."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.float32]

# Steps of each stage. More change the picture little, and every run pays for them.
_SMOOTHING_STEPS = 40
_FORCE_STEPS = 60
_PARTING_STEPS = 8
# A block of pairs this small stays in cache, and BLAS leaves it to one thread.
_PAIRS_A_BLOCK = 48_000
# Keeps loners and small components near the rest.
_GRAVITY = 1.0
# Strong enough to show communities, weak enough to leave room between their members.
_SPRING = 2.5
# Lets chains straighten within the few steps.
_MOMENTUM = 0.6
# Bounds the force between points that nearly coincide.
_SOFTENING = 0.25
_GOLDEN_ANGLE = 2.399963


def place(count: int, links: NDArray[np.int64], aspect: float, clearance: float) -> Places:
    """Coordinates in [0, 1], with linked points near each other. Shapes: (L, 2) -> (count, 2).

    They suit a picture `aspect` times as wide as high, whose points want to be `clearance` of its
    height apart.
    """
    return _placed(count, links.astype(np.int64).tobytes(), aspect, clearance).copy()


# A sweep draws one network for many jobs in a row.
@lru_cache(maxsize=1)
def _placed(count: int, link_bytes: bytes, aspect: float, clearance: float) -> Places:
    links = np.frombuffer(link_bytes, np.int64).reshape(-1, 2)
    turns = np.arange(count)
    spiral = np.sqrt(turns + 0.5) * np.exp(1j * _GOLDEN_ANGLE * turns)
    start = np.stack([spiral.real, spiral.imag], axis=1).astype(np.float32)
    here, there = np.concatenate([links, links[:, ::-1]]).T.copy()
    degree = np.bincount(here, minlength=count).astype(np.float32)[:, None]

    def neighbour_sum(values: Places) -> Places:
        sums = [np.bincount(here, column[there], count) for column in values.T]
        return np.stack(sums, axis=1).astype(np.float32)

    # Averaging with neighbours pulls each community together, which forces alone do slowly.
    places = start
    for _ in range(_SMOOTHING_STEPS):
        places = (places + neighbour_sum(places)) / (1 + degree)
    # Ranks keep that order and spread it evenly; the spiral parts points that coincide.
    ranks = places.argsort(axis=0).argsort(axis=0) / count - 0.5
    places = (2 * count**0.5 * ranks + start / count**0.5).astype(np.float32)

    spring = np.float32(_SPRING * 4 / max(len(here) / count, 4))
    gravity = np.array([_GRAVITY / aspect, _GRAVITY], dtype=np.float32)
    velocity = np.zeros_like(places)
    for limit in np.geomspace(count**0.5 / 3, 0.1, _FORCE_STEPS, dtype=np.float32):
        push, weight = _push(places, _SOFTENING, lambda squares: np.reciprocal(squares, squares))
        force = push + spring * (neighbour_sum(places) - degree * places) - gravity * places
        velocity = _MOMENTUM * velocity + force / (spring * degree + weight / 2 + 1)
        places = places + np.clip(velocity, -limit, limit)

    # In units of the clearance, so that only pairs nearer than 1 push each other.
    places = _stretched(places) * np.array([aspect, 1], dtype=np.float32) / np.float32(clearance)
    places -= places.mean(axis=0)
    for _ in range(_PARTING_STEPS):
        push, _ = _push(places, -1.0, lambda squares: np.minimum(squares, 0, out=squares))
        places -= np.clip(0.7 * push, -0.4, 0.4)
    return _stretched(places)


def _push(
    places: Places, offset: float, weigh: Callable[[Places], Places]
) -> tuple[Places, Places]:
    """Sums over j of w (x_i - x_j) and of w, where w = weigh(|x_i - x_j|^2 + offset)."""
    count = len(places)
    squares = (places**2).sum(axis=1, keepdims=True)
    ones = np.ones_like(squares)
    # One product of these two gives every squared distance.
    left = np.hstack([places, squares + offset, ones])
    right = np.hstack([-2 * places, ones, squares]).T.copy()
    weighed = np.hstack([places, ones])
    sums = np.empty_like(weighed)
    rows = max(_PAIRS_A_BLOCK // count, 1)
    for first in range(0, count, rows):
        sums[first : first + rows] = weigh(left[first : first + rows] @ right) @ weighed
    return places * sums[:, 2:] - sums[:, :2], sums[:, 2:]


def _stretched(places: Places) -> Places:
    low, span = places.min(axis=0), np.ptp(places, axis=0)
    return np.where(span > 1e-3, (places - low) / np.maximum(span, 1e-3), np.float32(0.5))


def thinned(links: NDArray[np.int64], count: int, most: int) -> NDArray[np.int64]:
    """Drop links between well-connected people first, so that nobody is drawn as a loner."""
    if len(links) <= most:
        return links
    fewer_ties = np.bincount(links.ravel(), minlength=count)[links].min(axis=1)
    scattered = np.arange(len(links)) * 0.618034 % 1
    return links[np.argsort((fewer_ties - 1) * scattered, kind="stable")[:most]]
