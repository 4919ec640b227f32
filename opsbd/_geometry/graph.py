"""The visibility graph in networkx, and the walks that the tie rule picks from it."""

import math
from collections.abc import Iterable, Iterator, Sequence

import networkx as nx

from opsbd._core.checks import Cell

# Walks whose lengths differ by no more than this many cells are equally short.
TIE = 1e-9


def graph_of(legs: Iterable[Sequence[int]]) -> nx.Graph:
    """A graph of cells from ``(row, col, to_row, to_col)`` legs, weighted by length in cells."""
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        ((row, col), (to_row, to_col), math.sqrt((to_row - row) ** 2 + (to_col - col) ** 2))
        for row, col, to_row, to_col in legs
    )
    return graph


def walks(graph: nx.Graph, entrances: Iterable[Cell], objective: Cell) -> Iterator[tuple[Cell, ...]]:
    """Each entrance's shortest walk: always the longest next leg, and among equal legs the smallest cell."""
    to_go = nx.single_source_dijkstra_path_length(graph, objective)
    following: dict[Cell, Cell] = {}
    for entrance in entrances:
        cells = [entrance]
        while (here := cells[-1]) != objective:
            if here not in following:
                following[here] = min(
                    (-length, there)
                    for _, there, length in graph.edges(here, data="weight")
                    if length + to_go[there] <= to_go[here] + TIE
                )[1]
            cells.append(following[here])
        yield tuple(cells)
