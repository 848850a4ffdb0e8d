"""The Hasse diagram of a dominance ranking."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def essential(relations: Mapping[tuple[int, int], int]) -> dict[tuple[int, int], int]:
    """The relations that no chain of others implies. A chain implies dominance at the highest order along it."""
    import networkx as nx

    kept = {}
    for order in set(relations.values()):
        graph = nx.DiGraph([pair for pair, own in relations.items() if own <= order])
        # Separate tests can contradict each other in a circle, which has no reduction.
        reduced = nx.transitive_reduction(graph) if nx.is_directed_acyclic_graph(graph) else graph
        kept.update({pair: order for pair in reduced.edges if relations[pair] == order})
    return kept


def _layers(count: int, arrows: Mapping[tuple[int, int], int]) -> tuple[Any, list[list[Any]]]:
    """Groups in layers, with a waypoint wherever an arrow passes through one, ordered to cross little."""
    import networkx as nx

    graph = nx.DiGraph(list(arrows))
    graph.add_nodes_from(range(count))
    blocks = nx.condensation(graph)
    layers: list[list[Any]] = [
        sorted(node for block in generation for node in blocks.nodes[block]["members"])
        for generation in nx.topological_generations(blocks)
    ]
    depth = {node: level for level, layer in enumerate(layers) for node in layer}
    routed, routes = nx.Graph(), {}
    routed.add_nodes_from(range(count))
    for top, bottom in arrows:
        stops = [(top, bottom, level) for level in range(depth[top] + 1, depth[bottom])]
        for stop in stops:
            layers[stop[2]].append(stop)
        routes[top, bottom] = [top, *stops, bottom]
        nx.add_path(routed, routes[top, bottom])
    place = {node: i - (len(layer) - 1) / 2 for layer in layers for i, node in enumerate(layer)}
    for layer in (layers + layers[::-1]) * 4:
        layer.sort(key=lambda node: np.mean([place[other] for other in routed[node]] or [len(layer)]))
        place.update({node: i - (len(layer) - 1) / 2 for i, node in enumerate(layer)})
    return routes, layers


def diagram(labels: Sequence[Any], relations: Mapping[tuple[int, int], int], title: str, ax: Axes | None) -> Axes:
    """`relations` gives the order at which the first group of a pair dominates the second."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    arrows = essential(relations)
    routes, layers = _layers(len(labels), arrows)
    widest = max(map(len, layers))
    ax = plots.axes(ax, min(max(6.4, 1.35 * widest + 1.5), 40), min(max(2.4, 0.85 * len(layers) + 0.8), 40))
    at = {
        node: (i - (len(layer) - 1) / 2, -level) for level, layer in enumerate(layers) for i, node in enumerate(layer)
    }
    box = {"boxstyle": "round,pad=0.35", "facecolor": "white", "edgecolor": "black"}
    texts = [
        ax.text(*at[node], plots.caption(label, 15), ha="center", va="center", fontsize="small", bbox=box, zorder=3)
        for node, label in enumerate(labels)
    ]
    styles: dict[int, dict[str, Any]] = {
        order: {"linestyle": plots.DASHES[(order - 1) % 4], "color": plots.COLOURS[(order - 1) % 7]}
        for order in sorted(set(arrows.values()))
    }
    for (top, bottom), order in arrows.items():
        points = [at[node] for node in routes[top, bottom]]
        if len(points) > 2:
            ax.add_patch(FancyArrowPatch(path=Path(points[:-1]), arrowstyle="-", linewidth=1.2, **styles[order]))
        head = {
            "arrowstyle": "-|>",
            "patchB": texts[bottom].get_bbox_patch(),
            "shrinkA": 0,
            "linewidth": 1.2,
            **styles[order],
        }
        ax.annotate("", points[-1], points[-2], arrowprops=head, zorder=2)
    ax.set(xlim=(-widest / 2, widest / 2), ylim=(0.5 - len(layers), 0.5))
    ax.set_axis_off()
    ax.set_title(plots.caption(title, 80), fontsize="small")
    if styles:
        plots.legend(
            ax, [Line2D([], [], **style) for style in styles.values()], [f"Order {o}" for o in styles], outside=True
        )
    return ax
