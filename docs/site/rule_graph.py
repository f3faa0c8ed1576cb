"""The picture of the workflow's rules, from Snakemake's own graph."""

import re
import subprocess
import sys
from pathlib import Path

from pygraphviz import AGraph

# By the first word of a rule's name. The others compute.
_FILLS = {"draw": "#fbe6bd", "write": "#c9ebdf"}
_COMPUTES = "#d3e9f7"


def draw_rule_graph(root: Path) -> str:
    """Return the graph of the smoke config, which has every target, as SVG."""
    command = [sys.executable, "-m", "snakemake", "--rulegraph", "--quiet", "all"]
    command += ["--configfile", "config/smoke.yaml"]
    dot = subprocess.run(command, cwd=root, stdout=subprocess.PIPE, text=True, check=True).stdout
    found = AGraph(dot[dot.index("digraph") :])
    names = {node: node.attr["label"] for node in found}

    # Snakemake's order and colours change from run to run, and the edges to `all` say nothing.
    graph = AGraph(directed=True, name="rules", rankdir="LR", nodesep=0.16, ranksep=0.9)
    graph.node_attr.update(shape="box", style="rounded,filled", penwidth=0, height=0.35)
    graph.node_attr.update(fontname="Helvetica", fontsize=12, margin="0.16,0.05")
    graph.edge_attr.update(color="#777777", arrowsize=0.6)
    for name in sorted(set(names.values()) - {"all"}):
        graph.add_node(name, fillcolor=_FILLS.get(name.split("_")[0], _COMPUTES))
    graph.add_edges_from(
        sorted((names[a], names[b]) for a, b in found.edges() if names[b] != "all")
    )
    return graph.draw(format="svg", prog="dot").decode()


def rules_and_edges(svg: str) -> set[str]:
    """Return what a picture says, whatever the fonts of the machine that laid it out."""
    return set(re.findall(r"<title>(.*?)</title>", svg))
