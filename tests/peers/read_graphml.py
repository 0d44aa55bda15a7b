"""Prints the nodes, and the number of edges, that NetworkX finds in a GraphML file."""

import json
import sys

import networkx

[text] = json.load(sys.stdin)
graph = networkx.parse_graphml(text)
print(json.dumps({"nodes": dict(graph.nodes(data=True)), "edges": graph.number_of_edges()}))
