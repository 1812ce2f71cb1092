"""Find the features that a group or a gene set names, and give an account of the matching."""

import difflib
import heapq
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from grip_core.data.genes.ids import ALIAS, SYMBOL, are_sites, could_be_genes, is_compound, unmapped_kind
from grip_core.data.genes.mapping import AMBIGUOUS, CASE, EXACT, ORTHOLOGUE, PART, VERSION, IdMapper, IdMatch
from grip_core.data.vocabulary import grouped
from grip_core.errors import InputError
from grip_core.members import MatchedMembers, are_text, distinct
from grip_core.wording import counted, listing, quoted

_WAYS = {
    PART: "as parts of compound IDs, where a feature that names several genes counts for each",
    VERSION: "without their version numbers, transcript numbers or prefixes",
    ORTHOLOGUE: "as mouse and human orthologues",
    ALIAS: "through aliases",
    SYMBOL: "as other spellings of one symbol",
}

_FEW_MEMBERS = 3

IS_OUTCOME = "it is the outcome"
IS_COVARIATE = "it is a covariate"


@dataclass(frozen=True, eq=False, repr=False)
class SetMatch:
    """What became of each member of some gene sets. `dataset.genes.match(sets)` makes one.

    Parameters
    ----------
    listed : mapping
        Each set's members, as given.
    links : mapping
        The features of each member that is in the data, and how they were found.
    ambiguous : mapping
        What each member that was not guessed at could be.
    filtered : frozenset of str
        The members that are in the file, but not among the prepared features.

    Examples
    --------
    >>> from grip_core.data import load_example
    >>> found = load_example().genes.match({"mine": ["ABL1", "ENSG00000171791", "nowhere"]})
    >>> found.sets["mine"], found.mapped, found.lost
    (('ABL1', 'BCL2', 'nowhere'), ('ENSG00000171791',), ('nowhere',))
    """

    listed: Mapping[str, tuple[str, ...]]
    links: Mapping[str, IdMatch]
    ambiguous: Mapping[str, tuple[str, ...]]
    filtered: frozenset[str]

    @cached_property
    def sets(self) -> dict[str, tuple[str, ...]]:
        """The sets in the matrix's spelling. Members that have no feature stay as they are."""
        meaning = {member: link.features for member, link in self.links.items() if link.features != (member,)}
        renamed = {member: features[0] for member, features in meaning.items() if len(features) == 1}
        several, gene_of = meaning.keys() - renamed.keys(), self._gene_of

        def respell(members: tuple[str, ...]) -> tuple[str, ...]:
            if several.isdisjoint(members):
                features = distinct(map(renamed.get, members, members))
            else:
                features = distinct(feature for member in members for feature in meaning.get(member) or (member,))
            return MatchedMembers(features, gene_of) if gene_of else features

        return {name: own if meaning.keys().isdisjoint(own) else respell(own) for name, own in self.listed.items()}

    @property
    def _gene_of(self) -> dict[str, str]:
        """Neither a variable's indicators nor the parts of a compound ID are one gene."""
        return {
            feature: link.symbol or member
            for member, link in sorted(pair for pair in self.links.items() if len(pair[1].features) > 1)
            if link.way not in (EXACT, CASE) and (link.symbol or not is_compound(member))
            for feature in link.features
        }

    @property
    def exact(self) -> tuple[str, ...]:
        """The members that the matrix spells just so."""
        return tuple(member for member, link in self.links.items() if link.way == EXACT)

    @property
    def mapped(self) -> tuple[str, ...]:
        """The members that were found under another name or letter case."""
        return tuple(member for member, link in self.links.items() if link.way != EXACT)

    @cached_property
    def lost(self) -> tuple[str, ...]:
        """The members that are neither found nor ambiguous."""
        members = distinct_members(self.listed)
        return tuple(member for member in members if member not in self.links and member not in self.ambiguous)

    @cached_property
    def coverage(self) -> dict[str, tuple[int, int]]:
        """For each set, how many of its members were found, and how many it lists."""
        is_found = self.links.__contains__
        return {name: (sum(map(is_found, members)), len(members)) for name, members in self.listed.items()}

    @cached_property
    def symbols(self) -> dict[str, str]:
        """The symbol of each feature that the tables led to."""
        return {feature: link.symbol for link in self.links.values() if link.symbol for feature in link.features}

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """How members were mapped, with counts, and which were ambiguous or lost."""
        notes = link_notes(self.links)
        if self.ambiguous:
            member, candidates = next(iter(self.ambiguous.items()))
            notes.append(
                f"Left out {counted(len(self.ambiguous), 'ID')} whose match is ambiguous: {listing(self.ambiguous)}. "
                f"For example, {quoted(member)} may or may not be {listing(candidates).replace(' and ', ' or ')}."
            )
        if thinned := [name for name, (found, listed) in self.coverage.items() if 3 * found < 2 * listed]:
            notes.append(
                f"The data lack over a third of the members of {len(thinned):,} of {counted(len(self.listed), 'set')}, "
                f"such as {self._thinnest(thinned)}. A result speaks only for the members that are left."
            )
        if self.lost or self.ambiguous or self.mapped:
            total = len(self.links) + len(self.ambiguous) + len(self.lost)
            lost = f"; not found: {listing(self.lost)}" if self.lost else ""
            notes.append(
                f"Of {counted(total, 'ID')} in the gene sets, {len(self.links):,} are features ({len(self.exact):,} "
                f"exact, {len(self.mapped):,} mapped), {len(self.ambiguous):,} ambiguous and {len(self.lost):,} "
                f"lost{lost}."
            )
        return tuple(notes)

    def _thinnest(self, names: list[str]) -> str:
        worst = heapq.nsmallest(3, names, key=lambda name: self.coverage[name][0] / self.coverage[name][1])
        return ", ".join("{} ({:,} of {:,} left)".format(quoted(name), *self.coverage[name]) for name in worst)

    def loss_warnings(self, tested: Iterable[str]) -> tuple[str, ...]:
        """A warning if most of these sets are remnants, too small a part of themselves to speak for the whole."""
        counts = {name: self.coverage[name] for name in tested if name in self.listed}
        remnants = [name for name, (found, listed) in counts.items() if _is_remnant(found, listed)]
        if len(remnants) <= len(counts) / 2:
            return ()
        if len(counts) > 1:
            return (
                f"The data hold only {len(self.links):,} of the {len(distinct_members(self.listed)):,} IDs in the gene "
                f"sets, so little is left of {len(remnants):,} of the {len(counts):,} sets tested, such as "
                f"{self._thinnest(remnants)}: unless few genes were measured, check that the IDs are of one kind.",
            )
        name, (found, listed) = remnants[0], counts[remnants[0]]
        missing = [member for member in self.listed[name] if member not in self.links]
        filtered = len(self.filtered.intersection(missing))
        cause = f" ({filtered:,} of them left out in preparing the matrix)" if filtered else ""
        return (
            f"The data hold only {found:,} of the {listed:,} members of {quoted(name)}, so the result speaks only "
            f"for those. Missing are {listing(missing, 3)}{cause}.",
        )


def _is_remnant(found: int, listed: int) -> bool:
    return 10 * found < listed or (found < _FEW_MEMBERS and 2 * found < listed)


def distinct_members(sets: Mapping[str, tuple[str, ...]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(sets.values())))


def link_notes(links: Mapping[str, IdMatch]) -> list[str]:
    """A sentence for each way in which names were matched, other than exactly."""
    counts = Counter((link.way, link.column) for link in links.values() if link.way not in (EXACT, AMBIGUOUS))
    notes = []
    for (way, column), count in counts.items():
        member, link = next(pair for pair in links.items() if (pair[1].way, pair[1].column) == (way, column))
        example = f"such as {quoted(member)} to {listing(link.features, 2)}"
        if way == CASE:
            notes.append(f"Matched {counted(count, 'name')} in another letter case, {example}.")
        elif column:
            notes.append(
                f"Matched {counted(count, 'ID')} through the matrix's column {quoted(column)}, {example}; "
                "every row that names a gene counts for it."
            )
        else:
            notes.append(f"Matched {counted(count, 'ID')} {_WAYS.get(way, f'through {way}s')}, {example}.")
    return notes


class FeatureNames:
    """Exact spelling wins; then another letter case, where it can mean only one feature; then another kind of ID."""

    def __init__(
        self,
        features: Sequence[str],
        indicators: Mapping[str, tuple[str, ...]],
        dropped: Mapping[str, str],
        variables: Sequence[str],
        annotations: Mapping[str, Mapping[str, str]] | None = None,
        map_ids: bool = True,
    ) -> None:
        self._features = features
        self._dropped = dropped
        self._variables = set(variables)
        self._annotations = annotations or {}
        self._map_ids = map_ids
        self._meaning = {name: (name,) for name in features} | dict(indicators)
        self._names = [*self._meaning, *(name for name in dropped if name not in self._meaning)]
        self._mapper = IdMapper(self._names, self._annotations)

    def __contains__(self, name: object) -> bool:
        """Whether the file has a feature spelt just so."""
        return name in self._meaning or name in self._dropped

    def finds(self, name: str) -> bool:
        """Whether the file has this ID in any spelling: the evidence for how a gene-set file is laid out."""
        return self._spelling(name) in self or self._mapper.finds(name)

    def symbol(self, feature: str) -> str | None:
        """The gene symbol of a feature that is named by an accession or a probe."""
        return self._mapper.symbol(feature) if self._map_ids else None

    @cached_property
    def are_genes(self) -> bool:
        """Whether the features are genes, or their probes, transcripts or proteins, and not SNPs or metabolites."""
        columns = (list(cells.values()) for cells in self._annotations.values())
        return could_be_genes(self._features) or (not are_sites(self._features) and any(map(could_be_genes, columns)))

    def is_unused_variable(self, name: str) -> bool:
        return name in self._variables and name not in self

    def resolve_group(self, names: Iterable[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        given = [str(name).strip() for name in ([names] if isinstance(names, str) else names)]
        if not given:
            raise InputError("The group is empty: name at least one feature.")
        spelt = [name if self.is_unused_variable(name) else self._spelling(name) for name in given]
        links = {old: IdMatch((new,), CASE) for old, new in zip(given, spelt, strict=True) if old != new}
        mapped = self._map_group([name for name in spelt if name not in self and name not in self._variables], given)
        self._refuse_unknown([name for name in spelt if name not in self._meaning and name not in mapped])
        named: set[str] = set()
        for feature in (feature for name in spelt for feature in self._meaning.get(name, (name,))):
            if feature in named:
                raise InputError(f"The group names {quoted(feature)} more than once.")
            named.add(feature)
        group = [feature for name in spelt for feature in self._meaning.get(name) or mapped[name].features]
        notes = link_notes(links | mapped) + [
            f"{quoted(name)} is categorical, so it is tested as {listing(self._meaning[name])}."
            for name in spelt
            if self._meaning.get(name, (name,)) != (name,)
        ]
        return tuple(dict.fromkeys(group)), tuple(notes)

    def match(self, sets: Mapping[str, Iterable[str]]) -> SetMatch:
        """The sets in the matrix's spelling, with an account of what was mapped, ambiguous and lost."""
        given = {name: tuple(members) for name, members in sets.items()}
        listed = {name: distinct(own if are_text(own) else map(str, own)) for name, own in given.items()}
        members = distinct_members(listed)
        links = self._link(members)
        found = {member: kept for member in members if member in links and (kept := self._in_data(links[member]))}
        if not found:
            raise self._no_overlap(members)
        ambiguous = {member: link.candidates for member, link in links.items() if link.way == AMBIGUOUS}
        return SetMatch(listed, found, ambiguous, frozenset(links.keys() - found.keys() - ambiguous.keys()))

    def _link(self, members: list[str]) -> dict[str, IdMatch]:
        links = {member: IdMatch((member,), EXACT) for member in members if member in self}
        others = [member for member in members if member not in links]
        by_case = {member: name for member in others if (name := self._spelling(member)) != member}
        if others and self._map_ids:
            return links | self._map(others, members, by_case)
        return links | {member: IdMatch((name,), CASE) for member, name in by_case.items()}

    def _map(self, ids: list[str], among: list[str], by_case: Mapping[str, str]) -> dict[str, IdMatch]:
        twins = {text: names for text in ids if len(names := self._spellings.get(text.casefold(), [])) > 1}
        doubts = {text: IdMatch((), AMBIGUOUS, candidates=tuple(names)) for text, names in twins.items()}
        return self._mapper.link(ids, among, by_case) | doubts

    def _in_data(self, link: IdMatch) -> IdMatch | None:
        if link.way == EXACT and self._meaning.get(link.features[0]) == link.features:
            return link
        features = tuple(feature for name in link.features for feature in self._meaning.get(name, ()))
        return (link if features == link.features else link._replace(features=features)) if features else None

    def _map_group(self, unknown: list[str], group: list[str]) -> dict[str, IdMatch]:
        mapped = {}
        for name, link in (self._map(unknown, group, {}) if unknown and self._map_ids else {}).items():
            if link.way == AMBIGUOUS:
                raise InputError(
                    f"{quoted(name)} is ambiguous (similar names are {listing(link.candidates)}): "
                    "name the feature as the matrix does."
                )
            if (kept := self._in_data(link)) is None:
                raise InputError(f"{quoted(name)} can't be tested: {self._dropped[link.features[0]]}.")
            mapped[name] = kept
        return mapped

    def _no_overlap(self, members: list[str]) -> InputError:
        hint = ""
        if not self._map_ids:
            hint = "; the mapping of IDs is turned off"
        elif others := [
            title for title, cells in self._annotations.items() if not set(members).isdisjoint(cells.values())
        ]:
            hint = f"; another ID column may fit, such as {listing(others, 3)}"
        elif kind := unmapped_kind(self._names):
            hint = (
                f". The matrix's are {kind}, for which there is no bundled map: "
                "add a column of human or mouse gene symbols to it, or give gene sets that use its IDs"
            )
        elif kind := unmapped_kind(members):
            hint = f". The sets' are {kind}, for which there is no bundled map: give sets that use the matrix's IDs"
        return InputError(
            f"No member of any gene set is in the matrix: the sets list IDs such as "
            f"{listing(members[:3])}, and the matrix has IDs such as {listing(self._features[:3])}{hint}."
        )

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        return grouped(self._names, str.casefold)

    def _spelling(self, name: str) -> str:
        if name in self:
            return name
        candidates = self._spellings.get(name.strip().casefold(), [])
        return candidates[0] if len(candidates) == 1 else name

    def _refuse_unknown(self, unknown: list[str]) -> None:
        for name in unknown:
            if name in self._dropped:
                raise InputError(f"{quoted(name)} can't be tested: {self._dropped[name]}.")
            if name in self._variables:
                raise InputError(f"{quoted(name)} describes the samples: add it as an extra feature to test it.")
        if unknown:
            close = self._spellings.get(unknown[0].casefold()) or difflib.get_close_matches(
                unknown[0], self._features[:100_000], cutoff=0.75
            )
            hint = f"similar names are {listing(close)}" if close else f"it has {listing(self._features, 3)}"
            raise InputError(f"The matrix has no feature called {listing(unknown)}; {hint}.")
