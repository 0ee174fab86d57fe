"""Products with the matrix of (3) and (4), for all paths, without ever holding it.

Rows are bits, eight to a byte. A table with an entry for each byte and value stands for a sum over
the eight.
"""

import numpy as np

from cgbench.learners.paper.colgen.paths import Paths
from cgbench.native.kernels import inner_step, kernel

BITS = ((np.arange(256) >> np.arange(8)[:, None]) & 1).astype(np.float64)  # [bit, byte's value]


class Reach:
    """For the rows whose way at each split `goes_left` gives. Paths are given by their links."""

    def __init__(self, paths: Paths, goes_left: np.ndarray) -> None:
        self.n_rows = len(goes_left)
        left = np.packbits(goes_left.T, axis=1, bitorder="little")[paths.link_split]
        self._passes = np.ascontiguousarray(np.where(paths.link_goes_left[:, None], left, ~left))

    def subtract_duals(
        self, values: np.ndarray, links: np.ndarray, row_duals: np.ndarray, link_duals: np.ndarray
    ) -> None:
        """Take from each path's value the duals of its rows and links."""
        padded = np.zeros(8 * self._passes.shape[1])
        padded[: self.n_rows] = row_duals
        _subtract_duals(values, links, link_duals, self._passes, padded.reshape(-1, 8) @ BITS)

    def cover(self, amounts: np.ndarray, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, and for each link, the total amount of the paths that have it."""
        of_links, sums = np.zeros(len(self._passes)), np.zeros((self._passes.shape[1], 256))
        _add_amounts(amounts, links, of_links, self._passes, sums)
        return (sums @ BITS.T).ravel()[: self.n_rows], of_links


@kernel
def _subtract_duals(
    values: np.ndarray,
    links: np.ndarray,
    link_duals: np.ndarray,
    passes: np.ndarray,
    sums: np.ndarray,
) -> None:
    above, places = np.empty(passes.shape[1], np.uint8), np.empty(passes.shape[1], np.uint32)
    n_bytes = 0
    for path in range(len(values)):
        n_bytes = _reach_last_node(links, path, passes, above, places, n_bytes)
        total, last = 0.0, links[path, links.shape[1] - 1]
        for level in range(links.shape[1]):
            total += link_duals[links[path, level]]
        for at in range(n_bytes):
            total += sums[places[at], above[at] & passes[last, places[at]]]
        values[path] -= total


@kernel
def _add_amounts(
    amounts: np.ndarray,
    links: np.ndarray,
    of_links: np.ndarray,
    passes: np.ndarray,
    sums: np.ndarray,
) -> None:
    above, places = np.empty(passes.shape[1], np.uint8), np.empty(passes.shape[1], np.uint32)
    n_bytes = 0
    for path in range(len(amounts)):
        n_bytes = _reach_last_node(links, path, passes, above, places, n_bytes)
        amount, last = amounts[path], links[path, links.shape[1] - 1]
        for level in range(links.shape[1]):
            of_links[links[path, level]] += amount
        for at in range(n_bytes):
            sums[places[at], above[at] & passes[last, places[at]]] += amount


@inner_step
def _reach_last_node(
    links: np.ndarray,
    path: int,
    passes: np.ndarray,
    above: np.ndarray,
    places: np.ndarray,
    n_bytes: int,
) -> int:
    """Put the rows that reach a path's last node into `above`, and return the number of bytes.

    Empty bytes are left out; `places` says which the others are. Mostly the path before has the
    same rows, and its `n_bytes` stand.
    """
    n_above = links.shape[1] - 1
    is_same = path > 0
    for level in range(n_above):
        is_same = is_same and links[path, level] == links[path - 1, level]
    if is_same:
        return n_bytes
    for place in range(len(above)):
        above[place] = 255
    for level in range(n_above):
        passing = passes[links[path, level]]
        for place in range(len(above)):
            above[place] &= passing[place]
    n_kept = 0
    for place in range(len(above)):
        byte = above[place]
        above[np.uint32(n_kept)], places[np.uint32(n_kept)] = byte, place
        n_kept += byte != 0
    return n_kept
