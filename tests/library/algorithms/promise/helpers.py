"""Instances and streams that the tests of TrianglePromise share."""

import numpy as np

from turnsketch.algorithms.promise.encoding import Instance
from turnsketch.sources.generators import promise

ORDERS = ["shuffled", "players", "churn"]
BOXES = [None, 1, 2, 1000]


def generated(n, box, order="shuffled", seed=0, tau=None):
    return promise.stream(promise.instance(n, seed=seed, tau=tau), box=box, order=order, seed=seed)


FIGURE_1C = ["AJ1 CA0 DE0 FH1 IG1 JD1", "BB1 CF0 DI1 EC1 GJ1 JG1", "CD1 DB1 EH1 GA0 IJ0 JI0"]


def figure_1(shape):
    players = [[(ord(u) - 64, ord(v) - 64, int(z)) for u, v, z in edges.split()] for edges in FIGURE_1C]
    return Instance(shape, [np.array(edges) for edges in players], 0)
