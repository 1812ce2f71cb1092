"""The files that the user has dropped, and the role of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from grip_core.data import InputFile, ReadOptions
from grip_core.data.files.sorting import WORKSHEET_OPTIONS, Arrival, Item, sort_files
from grip_core.errors import InputError
from grip_core.wording import quoted


def _is_same_name(first: str, second: str) -> bool:
    """An archive's name leads its files' once other files have come beside it."""
    return f"/{first}".endswith(f"/{second}") or f"/{second}".endswith(f"/{first}")


@dataclass(frozen=True)
class Dropped:
    """`corrections` holds the roles that the user gave, by item, so that they outlast the next drop."""

    uploads: tuple[InputFile, ...] = ()
    arrival: Arrival = field(default_factory=Arrival)
    corrections: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, files: Mapping[str, InputFile], options: ReadOptions) -> "Dropped":
        """Files whose roles are known already, as they are from saved settings."""
        items = []
        for role, file in files.items():
            worksheet = getattr(options, WORKSHEET_OPTIONS[role])
            name = file.name if worksheet is None else f"{file.name}: {worksheet}"
            items.append(Item(name, role, "The saved settings name it.", (file,), worksheet))
        return cls(tuple(dict.fromkeys(files.values())), Arrival(tuple(items)))

    def names(self, role: str) -> set[str]:
        return {item.name for item in self.arrival.items if item.role == role}

    def continues(self, earlier: "Dropped", role: str) -> bool:
        """Whether a file that had this role has it still, though perhaps with other content."""
        return any(_is_same_name(name, other) for name in self.names(role) for other in earlier.names(role))

    def with_role(self, name: str, role: str) -> "Dropped":
        earlier = {other: given for other, given in self.corrections.items() if other != name}
        return replace(self, arrival=self.arrival.with_role(name, role), corrections=earlier | {name: role})

    def with_more(self, files: Sequence[InputFile]) -> "Dropped":
        """A file replaces any earlier one of its name, gene sets replace gene sets, and a whole study replaces all."""
        alone = Dropped(tuple(files), sort_files(files))
        unread = [item for item in alone.arrival.items if not item.files]
        if unread and self.names("matrix") and not alone.names("matrix") and alone.names("samples"):
            # The new sheet may belong to that file, and fit the old matrix by chance.
            raise InputError(f"{quoted(unread[0].name)} could not be opened. {unread[0].reason}")
        new_names = {file.name for file in files}
        kept = [file for file in self.uploads if file.name not in new_names]
        if not kept:
            return alone._corrected(self.corrections)
        together = Dropped((*kept, *files), sort_files([*kept, *files]))
        old, new = (together._made_of(each, "matrix") for each in (self, alone))  # none, if they join into one
        if old and new and old != new and alone.names("samples"):
            return alone
        newest = {item.name: "sets" for item in together._made_of(alone, "sets") if item.role in ("sets", "unused")}
        earlier = {name: role for name, role in self.corrections.items() if not (newest and role == "sets")}
        return together._corrected(earlier | newest)

    def without(self, name: str) -> "Dropped":
        """The other items keep their roles. An archive gives way to the files in it that are left."""
        items = tuple(item for item in self.arrival.items if item.name != name)
        unread = {item.name for item in items if not item.files}
        uploads = [*(file for item in items for file in item.files), *(f for f in self.uploads if f.name in unread)]
        corrections = {other: role for other, role in self.corrections.items() if other != name}
        if any(item.name == name and item.worksheet for item in self.arrival.items):
            corrections[name] = "unused"  # The next drop reads its workbook again.
        return Dropped(tuple(dict.fromkeys(uploads)), Arrival(items), corrections)

    def _made_of(self, other: "Dropped", role: str) -> list[Item]:
        """The items that have this role there, known by their content."""

        def content(item: Item) -> tuple[object, ...]:
            return item.worksheet, *(file.content for file in item.files)

        wanted = [content(item) for item in other.arrival.items if item.role == role]
        return [item for item in self.arrival.items if content(item) in wanted]

    def _corrected(self, corrections: Mapping[str, str]) -> "Dropped":
        """Doubts about the files stay, since the user has not yet seen these together."""
        dropped, usable = self, [item.name for item in self.arrival.items if item.files]
        for name, role in corrections.items():
            found = [name] if name in usable else [other for other in usable if _is_same_name(name, other)]
            if len(found) == 1:
                dropped = dropped.with_role(found[0], role)
        return replace(dropped, arrival=replace(dropped.arrival, doubts=self.arrival.doubts))
