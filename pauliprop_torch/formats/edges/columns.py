"""Which columns of an edge list are a bond's two sites, and which its weight."""

import re
from itertools import product

from pauliprop_torch.errors import InputError, brief, notify
from pauliprop_torch.formats.edges.bonds import WEIGHT
from pauliprop_torch.formats.numerals import is_number
from pauliprop_torch.formats.tables import Row, Table, places_of

_ENDS = (
    re.compile(r"(?i)i|u|a|from|source|src|(node|site|vertex|qubit)[ _.]?[1aiu]"),
    re.compile(r"(?i)j|v|b|to|target|dst|(node|site|vertex|qubit)[ _.]?[2bjv]"),
)
_LETTER_PAIRS = ("ij", "uv", "ab")
_NUMBERED = re.compile(r"(\D+)\d \1\d")
_LETTER = re.compile(r"[^\W\d]")
_LABEL = re.compile(r"(?i)id|index|key")


def is_header(row: Row) -> bool:
    return all(places_of(name, row) for name in _ENDS)


def is_read(heading: str) -> bool:
    return any(name.fullmatch(heading) for name in (*_ENDS, WEIGHT, _LETTER))


def sites_and_weight(header: Row) -> list[int]:
    """The places of the two sites, and of the weight if there is one."""
    names, ends = header.cells, _ends(header)
    others = [place for place, name in enumerate(names) if name and place not in ends]
    weights = [place for place in others if WEIGHT.fullmatch(names[place])]
    if not weights:
        weights = [place for place in others if not _LABEL.fullmatch(names[place])]
        if unknown := [names[place] for place in weights if not _LETTER.fullmatch(names[place])]:
            raise InputError(
                f"the column {brief(unknown[0])} is unknown; name it weight, or remove it"
            )
        if len(weights) == 1:  # a coupling's letter, such as J or U
            notify(f"the column {brief(names[weights[0]])} is taken for the weight")
    if len(weights) > 1:
        both = " and ".join(brief(names[place]) for place in weights[:2])
        raise InputError(f"the columns {both} may each be the weight; name only one of them weight")
    return [*ends, *weights]


def check_is_no_bond(header: Row, rows: list[Row]) -> None:
    """`a b` may be one among nodes such as c, and `node1 node2` among nodes such as node3."""
    ends = _ends(header)
    stems = {header.cells[place][:-1].lower() for place in ends}
    for row in rows:
        for node in (cell for place, cell in enumerate(row.cells) if place in ends):
            if node and node[:-1].lower() in stems and not is_number(node):
                raise InputError(
                    f"{brief(str(header))} may be a header or a bond, since line {row.number} has "
                    f"the node {brief(node)}; begin with a header that is unlike the nodes' "
                    "names, such as source target"
                )


def check_weight_is_last(row: Row) -> None:
    """Of a line that names three columns, but is not read as a header."""
    if len(names := row.cells) != 3:
        return
    # Beside v, a w may be a site.
    are_weights = [_is_weight(name) and (name.lower() != "w" or is_header(row)) for name in names]
    is_prose = not row.is_delimited and sum(name.isalpha() and len(name) > 2 for name in names) > 1
    is_weight_early = any(are_weights[:2]) and not are_weights[2] and not is_prose
    if is_weight_early or (_are_ends(*names[1:]) and not _are_ends(*names[:2])):
        raise InputError(
            f"{brief(' '.join(names))} does not put the weight last; begin with a header, not a "
            "comment, that names the columns i, j and weight"
        )


def begins_with_sites(table: Table) -> bool:
    """Rather than with row names: pandas writes both as an index, without a name."""
    rows, names = table.rows, table.caption.cells[-2:] if table.caption else []
    width = len(rows[0].cells)
    if width != 3 or names == [row.cells[0] for row in rows]:
        return width == 2
    if not all(re.fullmatch(r"\d+([.,]0*)?", row.cells[-1]) for row in rows):
        return True
    if len(names) < 2 or _are_ends(*names) or names == ["0", "1"]:
        return False
    if not names[0] or _is_weight(names[1]):
        return True
    raise InputError(
        f"the first column under {brief(str(table.caption))} may be sites or the rows' names; "
        "name the columns of the sites i and j"
    )


def _is_weight(name: str) -> bool:
    return name == "J" or bool(WEIGHT.fullmatch(name))


def _are_ends(first: str, second: str) -> bool:
    """As are i and j, or n1 and n2."""
    are_known = _ENDS[0].fullmatch(first) and _ENDS[1].fullmatch(second)
    return bool(are_known or _NUMBERED.fullmatch(f"{first} {second}"))


def _ends(header: Row) -> tuple[int, ...]:
    """Under J,i,j or i,j,U three names may be a site's. The two that are most alike are."""

    def likeness(pair: tuple[int, ...]) -> tuple[bool, bool, bool]:
        first, second = (header.cells[place] for place in pair)
        are_words = len(first) > 1 and len(second) > 1
        is_a_pair = (first + second).lower() in _LETTER_PAIRS
        return are_words, is_a_pair, first.islower() == second.islower()

    pairs = sorted(product(*(places_of(name, header) for name in _ENDS)), key=likeness)
    if len(pairs) > 1 and likeness(pairs[-1]) == likeness(pairs[-2]):
        raise InputError("the header does not tell which columns are sites; name them i and j")
    return pairs[-1]
