"""A bounded table of names, as a dict."""


def kept_names(rows, most_rows, most_text, order):
    """Each row is a list of (id, name). `order(id, rows_done)` is lowest for the name that should stay longest."""
    table = {}

    def text_of(items):
        return sum(len(table[item].encode()) for item in items)

    def admit(row):
        for item, name in row:
            if item not in table and len(name.encode()) <= most_text // 4:
                if len(table) == most_rows or text_of(table) + len(name.encode()) > most_text:
                    return False
                table[item] = name
        return True

    for done, row in enumerate(rows):
        while not admit(row):
            staying = sorted(table, key=lambda item, done=done: order(item, done))[: len(table) // 4]
            while text_of(staying) > most_text // 2:
                staying = staying[: len(staying) * 3 // 4]
            table = {item: table[item] for item in staying}
    return table
