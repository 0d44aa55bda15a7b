"""Prints the number of edges, and the nodes' sizes, that igraph finds in a GraphML file."""

import json
import sys
import tempfile

import igraph

[text] = json.load(sys.stdin)
with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".graphml") as file:
    file.write(text)
    file.flush()
    graph = igraph.Graph.Read_GraphML(file.name)
print(json.dumps({"edges": graph.ecount(), "sizes": graph.vs["size"]}))
