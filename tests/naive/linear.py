"""The linear sketches' states, worked out from the final counts with Python's own integers."""

from collections import Counter, defaultdict
from statistics import median

from tests.naive import hashing

PRIME, WORD = 2**64 - 59, 2**64
DISGUISE = 0x6A09E667F3BCC908


def final_counts(rows):
    """The counts that are not zero, by an item's sorted ids. Loops are left out."""
    counts = Counter()
    for *item, delta in rows:
        counts[tuple(sorted(item))] += delta
    return {item: count for item, count in counts.items() if count and len(set(item)) == len(item)}


def mix(value):
    return hashing.mix(value % WORD)


def pair(key, first, second):
    return mix(mix(first ^ key) ^ second)


def scaled(hashed, size):
    """A place below `size`, from the top 31 bits of a hash."""
    return (hashed >> 33) * size >> 31


def summed(key, placed):
    """Each of `placed` is a place, two ids and a count. Gives the cells that are not empty, by place."""
    cells = defaultdict(lambda: [0] * 4)
    for place, first, second, count in placed:
        words = 1, (first ^ DISGUISE) % WORD, (second ^ DISGUISE) % WORD, pair(key, first, second)
        moduli = WORD, PRIME, PRIME, PRIME
        cells[place] = [
            (old + count * word) % m for old, word, m in zip(cells[place], words, moduli, strict=True)
        ]
    return {place: cell for place, cell in cells.items() if any(cell)}


def recovery_tables(key, size, items):
    """Each item is its table, two ids and a count."""
    part = size // 4
    return summed(
        key,
        (
            (table * size + k * part + scaled(mix(pair(key, first, second) + k), part), first, second, count)
            for table, first, second, count in items
            for k in range(4)
        ),
    )


def count_sketch(seed, counts, rows, width, spelling):
    """The rows that estimate counts, and the two rows of `spelling` buckets that spell ids."""
    table = [[0] * width for _ in range(rows)]
    bits = [[[0] * 64 for _ in range(spelling)] for _ in range(2)]
    for (item,), count in counts.items():
        for row in range(rows + 2):
            hashed = mix(item ^ hashing.key(seed, "count-sketch", row))
            amount = -count if hashed % 2 else count
            if row < rows:
                table[row][scaled(hashed, width)] += amount
                continue
            for bit in range(64):
                bits[row - rows][scaled(hashed, spelling)][bit] += amount if item >> bit & 1 else -amount
    return table, bits


def count_estimate(seed, table, item):
    """The median of what the rows say."""
    hashes = [mix(item ^ hashing.key(seed, "count-sketch", row)) for row in range(len(table))]
    return median((-1) ** (h % 2) * row[scaled(h, len(row))] for h, row in zip(hashes, table, strict=True))


def distinct_level(seed, item):
    """An item's level, and the second hash that gives its bucket and its multiplier."""
    hashed = mix(item ^ hashing.key(seed, "distinct", "levels"))
    return next(level for level in range(36) if hashed >> level & 1 or level == 35), mix(hashed + 1)


def distinct_sums(seed, counts, width):
    sums = Counter()
    for (item,), count in counts.items():
        level, bucket_hash = distinct_level(seed, item)
        sums[level, scaled(bucket_hash, width)] += mix(bucket_hash) * count
    return {place: total % PRIME for place, total in sums.items()}


def live_level(seed, sums, width, item):
    """An item's level, or −1 if its bucket is empty."""
    level, bucket_hash = distinct_level(seed, item)
    return level if sums.get((level, scaled(bucket_hash, width))) else -1


def vertex_rank(seed, vertex):
    return (mix(mix(vertex) ^ hashing.key(seed, "triangles-linear", "vertices")) >> 11) / 2**53


def adjacency(counts):
    """For each vertex, the count of its edge to each neighbour, which is negated at the higher end."""
    ends = defaultdict(dict)
    for (low, high), count in counts.items():
        ends[low][high], ends[high][low] = count, -count
    return ends


def incidence(seed, counts, rounds):
    """The cells by vertex, level and round. A vertex's total is at level 0 of round 0."""
    key, placed = hashing.key(seed, "components"), []
    for (low, high), count in counts.items():
        edge_hash, places = pair(key, low, high), [(0, 0)]
        tosses = "".join(f"{mix(edge_hash + word):064b}"[::-1] for word in range(1, 9))
        deeper = [number for number in range(rounds) if mix(edge_hash) >> number & 1]
        places += [(len(tails) + 1, number) for number, tails in zip(deeper, tosses.split("1"), strict=False)]
        placed += [
            ((end, *place), low, high, sign * count)
            for end, sign in ((low, 1), (high, -1))
            for place in places
        ]
    return summed(key, placed)
