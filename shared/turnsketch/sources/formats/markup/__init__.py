"""What the readers of GraphML, GEXF and GML share: documents that nest their nodes and edges."""
