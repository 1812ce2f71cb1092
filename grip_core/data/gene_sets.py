"""Gene sets."""

from grip_core.data.files import FileLike, as_input_file


def read_gene_sets(file: FileLike) -> dict[str, tuple[str, ...]]:
    rows = [line.split("\t") for line in as_input_file(file).content.decode().splitlines()]
    return {row[0]: tuple(row[2:]) for row in rows}
