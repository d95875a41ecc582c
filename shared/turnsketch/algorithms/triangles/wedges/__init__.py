"""`triangles`: the counter that needs only a size. docs/triangles.md explains the method.

Every edge is stored while the graph fits. After that, each edge hashes to a *rank* from 0 to 1, which is compared
with three rates, anchor ≤ arm ≤ witness.

- Below the anchor rate, the edge is stored as an *anchor*.
- Below the arm rate, it is stored if it touches an older anchor. The two make a *wedge*.
- Below the witness rate, it is stored if it closes a wedge.

Every update that closes or opens a wedge moves the *running* estimate. The witnesses give a second one, the
*census*, which is noisier but has no memory of churn. Now and then the first is drawn towards the second.

Start at `counter.py`. Each module uses only those below it here.

    counter         the plugin: parameters, updates and answers
    answers         one answer from all the shards, with its intervals
    lasting         drives a sample of a whole stream; the folder `window` does so for a sliding window
    states          a sample as a stored state, and back; `first_version` upgrades the state of version 1
    names           which vertices' names are worth keeping
    findings        what a sample says: the count, its variance, and the leading vertices
    sizes           the edges and the wedges of the graph; `one_vertex` has the triangles at any vertex
    degrees         the stored edges at some vertices
    whole_graph     updates and counting while every edge is stored
    updating        updates after that
    screening       finds the few among them that concern the stored edges
    thinning        lowers the rates when the store is full, to those that `planning` chooses
    estimates       the weight of a wedge, the census, and the blend
    sample          the parts of a sample, and their sizes
    store, tally, ledger        the edges; the triangles at each vertex; an estimate with its noise
    edge_table, ranks           finding an edge's row; hashes, ranks and rates
"""
