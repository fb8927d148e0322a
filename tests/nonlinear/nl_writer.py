"""Writes small `.nl` files, as text or binary, from lists of records."""

import struct

import conelcp


def nl_bytes(records, variables, rows, objectives=0, order=None, options="3 1 1 0", discrete=0):
    """A record is a key and its numbers. `order` is "<" or ">" for a binary file."""
    entries = sum(record[2] for record in records if record[0] == "J")
    arithmetic = {None: 0, "<": 1, ">": 2}[order]
    header = [
        f"{'b' if order else 'g'}{options}\t# problem",
        f" {variables} {rows} {objectives} 0 0",
        " 0 0",
        " 0 0",
        " 0 0 0",
        f" 0 0 {arithmetic} 1",
        f" 0 {discrete} 0 0 0",
        f" {entries} 0",
        " 0 0",
        " 0 0 0 0 0\n",
    ]
    body = (_binary(record, order) if order else _text(record) for record in records)
    return "\n".join(header).encode() + b"".join(body)


def _text(record):
    key, *fields = record
    return f"{key}{' ' * key.isdigit()}{' '.join(map(str, fields))}\n".encode()


def _binary(record, order):
    key, *fields = record
    packed = key.encode()
    for field in fields:
        if isinstance(field, str):
            packed += struct.pack(f"{order}i", len(field)) + field.encode()
        else:
            kind = "d" if isinstance(field, float) else "h" if key == "s" else "i"
            packed += struct.pack(order + kind, field)
    return packed


def expression(text):
    """The records of an expression such as "o2 v0 n3"; a bare number counts operands."""
    return [
        ("", int(word))
        if word.isdigit()
        else (word[0], (float if word[0] == "n" else int)(word[1:]))
        for word in text.split()
    ]


def paired(*rows, bounds=("3",)):
    """The records of rows that are each complementary to the variable of the same index."""
    records = [("r",), *(("5", 1, i + 1) for i in range(len(rows))), ("b",), *[bounds] * len(rows)]
    for index, row in enumerate(rows):
        records += [("C", index), *expression(row)]
    return records


def read_records(folder, *arguments, **keywords):
    path = folder / "model.nl"
    path.write_bytes(nl_bytes(*arguments, **keywords))
    return conelcp.read(path)


# x² − 4 ⊥ x in [0, 10], and y − 3x − 1 = 0 with y free, written with every kind of segment.
EVERY_SEGMENT = [
    ("S", 0, 1, "priority"),
    ("", 0, 7),
    ("S", 5, 1, "scale"),
    ("", 1, 0.5),
    ("V", 2, 1, 0),
    ("", 0, 3.0),
    ("s", 1),
    ("C", 0),
    *expression("o16 v2"),
    ("C", 1),
    *expression("o54 3 o5 v0 n2 l-3 s-1"),
    ("O", 0, 0),
    ("n", 5.0),
    ("d", 1),
    ("", 0, 1.0),
    ("x", 1),
    ("", 0, 1.5),
    ("r",),
    ("4", 0.0),
    ("5", 3, 1),
    ("b",),
    ("0", 0.0, 10.0),
    ("3",),
    ("k", 1),
    ("", 2),
    ("J", 0, 2),
    ("", 0, 0.0),
    ("", 1, 1.0),
    ("J", 1, 1),
    ("", 0, 0.0),
]
