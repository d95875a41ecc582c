"""The samplers for TrianglePromise, the problem on which streaming beats every linear sketch."""
