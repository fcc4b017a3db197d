"""Writes an OLE compound file, as no library does. Every stream is padded to whole sectors of its own."""

import struct

_SECTOR, _END, _FREE, _TABLE = 4096, 0xFFFFFFFE, 0xFFFFFFFF, 0xFFFFFFFD


def write_ole(path, streams):
    """`streams` has bytes by names such as ImageInfo/Angles."""
    tree = {}
    for name, content in streams.items():
        group, leaf = name.split("/")
        tree.setdefault(group, {})[leaf] = content.ljust(_SECTOR, b"\0")
    table, sectors, entries = [_TABLE], [], []

    def store(content):
        first, count = len(table), -(-len(content) // _SECTOR)
        table.extend([*range(first + 1, first + count), _END])
        sectors.append(content.ljust(count * _SECTOR, b"\0"))
        return first

    def add(name, node, kind, right):
        number, child = len(entries), _FREE
        entries.append(None)
        for key in sorted(node, key=lambda key: (len(key), key.upper()), reverse=True) if kind != 2 else ():
            child = add(key, node[key], 1 if isinstance(node[key], dict) else 2, child)
        start, size = (store(node), len(node)) if kind == 2 else (_END, 0)
        title = f"{name}\0".encode("utf-16-le")
        entries[number] = struct.pack(
            "<64sHBBIII36xIQ", title, len(title), kind, 1, _FREE, right, child, start, size
        )
        return number

    add("Root Entry", tree, 5, _FREE)
    directory = store(b"".join(entries))
    fields = (0x3E, 4, 0xFFFE, 12, 6, len(table) - directory, 1, directory, 0, _SECTOR, _END, 0, _END, 0, 0)
    header = struct.pack("<8s16x5H6x10I", bytes.fromhex("d0cf11e0a1b11ae1"), *fields).ljust(512, b"\xff")
    listed = struct.pack(f"<{len(table)}I", *table).ljust(_SECTOR, b"\xff")
    path.write_bytes(header.ljust(_SECTOR, b"\0") + listed + b"".join(sectors))
