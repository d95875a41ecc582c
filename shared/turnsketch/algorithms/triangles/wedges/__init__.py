"""`triangles`: the counter that needs only a budget. docs/triangles.md explains the method.

Each edge hashes to a *rank* from 0 to 1, which is compared with three rates, seed ≤ arm ≤ witness.

- Below the seed rate, the edge is stored as a *seed*.
- Below the arm rate, it is stored if it touches an older seed. The two make a *wedge*.
- Below the witness rate, it is stored if it closes a wedge.

Every update that closes or opens a wedge moves the *running* estimate. The witnesses give a second one, the
*census*, which is noisier but has no memory of churn. Now and then the first is drawn towards the second.
"""
