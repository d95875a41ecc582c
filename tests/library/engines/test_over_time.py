from turnsketch.base.spans import Span
from turnsketch.engines.over_time import Point, with_points


def test_points_cover_the_updates_up_to_their_time(read):
    """The edges leave at 13 and 20, long before the next row shows that they have."""
    pieces = with_points(read("1 2 3\n2 3 10\n3 4 35\n3 4 41\n", window="10s"), Span.parse("10s", ""))
    live, found = 0, []
    for piece in pieces:
        if isinstance(piece, Point):
            found.append((piece.time, live))
        else:
            live += int(piece.delta.sum())
    assert found == [(10, 2), (20, 0), (30, 0), (40, 1), (41, 1)]
