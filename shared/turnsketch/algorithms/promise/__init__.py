"""TrianglePromise, the problem on which streaming beats every linear sketch, and its samplers. See docs/promise.md."""
