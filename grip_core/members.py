"""The members of a set once they are matched to a matrix, where one gene may have several probes or transcripts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any


class MatchedMembers(tuple[str, ...]):
    """A set's features. It remembers which are one gene, whichever dictionary of sets it is later put in."""

    gene_of: Mapping[str, str]  # for the features that share their gene with another; a library's sets share one

    def __new__(cls, features: Iterable[str], gene_of: Mapping[str, str] | None = None) -> "MatchedMembers":
        members = super().__new__(cls, features)
        members.gene_of = gene_of or {}
        return members


def distinct(members: Iterable[Any]) -> tuple[Any, ...]:
    """In their order. Most sets repeat nothing, and a library has half a million members."""
    listed = tuple(members)
    return listed if len(set(listed)) == len(listed) else tuple(dict.fromkeys(listed))


def are_text(members: Sequence[Any]) -> bool:
    try:
        "".join(members)  # several times as fast as asking each for its type
    except TypeError:
        return False
    return True


def shared_genes(sets: Mapping[Any, Any]) -> dict[str, str]:
    """The gene of each feature that matching found to be one of several for that gene. Other features are left out."""
    maps = {id(each.gene_of): each.gene_of for each in sets.values() if isinstance(each, MatchedMembers)}
    return {feature: gene for gene_of in maps.values() for feature, gene in gene_of.items()}
