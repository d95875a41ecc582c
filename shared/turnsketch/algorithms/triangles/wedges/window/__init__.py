"""`triangles` in a sliding window. docs/triangles.md explains the method.

It is the same sample, with the *moment* of each stored edge's latest row. An edge whose moment has left the window
is *expired*. It lingers, ignored by answers, until a *sweep* takes all such edges out together. A deletion is stored
as an edge with no role, so that it can overrule an insertion that comes late.

Start at `sliding.py`. Each module uses only those below it here.

    sliding         updates, findings and states, for the plugin
    states          a windowed sample as a stored state, and back
    live            the live edges as an ordinary sample, which gives the answer
    whole           updates while every new edge is stored
    sampling        updates while the window's graph outgrows the budget
    sweeping        takes out what has expired, and plans the rates afresh
    parts           what a window adds to a sample, and its size
    earliest        finds the expired rows without a pass over all of them
"""
