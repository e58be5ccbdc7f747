"""An edge list that begins with its numbers of sites and of bonds, as those of Gset do."""

from pauliprop_torch.errors import InputError, located, notify
from pauliprop_torch.formats.numerals import Numerals
from pauliprop_torch.formats.tables import Row


def stated_sites(rows: list[Row], numerals: Numerals) -> int | None:
    """None if the first row is a bond."""
    first, *rest = rows
    counts = [count for count in map(numerals.whole, first.cells) if count is not None]
    if not (rest and len(first.cells) == len(counts) == 2):
        return None
    (sites, bonds), found = counts, len(rest)
    if bonds > sites * (sites - 1) // 2:
        return None
    used = {numerals.whole(cell) for row in rest for cell in row.cells[:2]}
    highest = max(site or 0 for site in used)
    with located(f"line {first.number}"):
        if len(rest[0].cells) == 3:
            if bonds != found and highest <= sites and all(len(row.cells) == 3 for row in rest):
                raise InputError(
                    f"if {sites} {bonds} counts the sites and the bonds, then {bonds} should "
                    f"follow and not {found}; if it is a bond, give a weight here too"
                )
            return sites if bonds == found else None
        if highest > sites - (0 in used):
            return None
        if bonds == found >= sites:
            notify(f"{sites} {bonds} is taken for the numbers of sites and of bonds")
            return sites
        if bonds == found and 0 in used:
            notify(
                f"{sites} {bonds} is taken for a bond. If it counts the sites and the bonds, "
                "remove it"
            )
        elif bonds == found:
            raise InputError(
                f"{sites} {bonds} may be a bond, or count the sites and the bonds; remove it if it "
                "counts, or else put the header i j above it"
            )
        elif bonds > sites:
            notify(
                f"{sites} {bonds} is taken for a bond. If it counts the sites and the bonds, then "
                f"{bonds} should follow and not {found}"
            )
    return None
