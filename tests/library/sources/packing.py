"""Puts files into folders and archives, and lists the rows that come out."""

import io
import tarfile
import zipfile


def _bytes(content):
    return content.encode() if isinstance(content, str) else content


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(_bytes(content))
    return folder


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(files, compression="", **options):
    """A name may also be a `TarInfo`, for an entry that is no plain file."""
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=f"w:{compression}", **options) as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name) if isinstance(name, str) else name
            entry.size = len(_bytes(content))
            archive.addfile(entry, io.BytesIO(_bytes(content)))
    return file.getvalue()


def rows(source):
    """Each update, with names in place of their hashes."""
    return [
        (*(batch.names.get(key, key) for key in ids), delta)
        for batch in source
        for *ids, delta in zip(*(column.tolist() for column in batch.columns), strict=True)
    ]
