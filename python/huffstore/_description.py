"""How an entry belongs to other entries."""

from typing import NamedTuple


class Description(NamedTuple):
    """An entry's description, as the native module gives and takes it."""

    native_type: str
    # The keyword that says how it goes with its main entry, and that entry's name.
    companion: tuple[str, str] | None = None
    target: str | None = None

    def main(self, keyword: str) -> str | None:
        """The main entry, if this is a companion of the kind `keyword`."""
        return self.companion[1] if self.companion and self.companion[0] == keyword else None


def companion(**mains: str | None) -> tuple[str, str] | None:
    """The one keyword that names a main entry, with that name."""
    given = [(keyword, main) for keyword, main in mains.items() if main is not None]
    if len(given) > 1:
        raise ValueError(f"an entry cannot be both {given[0][0]} and {given[1][0]} an entry")
    return given[0] if given else None
