"""Pauli sums that are written once for all sites i and bonds i j, with couplings by name."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief, notify, suggest
from pauliprop_torch.formats.expressions import SITES, check_not_fermionic, parse_terms
from pauliprop_torch.model.paulis import PauliString, Terms
from pauliprop_torch.problems.graphs import Graph

_I, _J = SITES.values()
_WORD = re.compile(r"(?P<number>[\d.]+(?:e[-+]?\d+)?)|[^\W\d]\w*", re.IGNORECASE)
_PAULIS = re.compile(r"(?:[IXYZ]_?(?:[ij]|\d+))+|[IXYZ]_?|q", re.IGNORECASE)
_ON_A_SITE = re.compile(r"([IXYZ])_?([ij])", re.IGNORECASE)
_OFFSET = re.compile(r"[XYZ]_?[ij] *[-+−] *\d+(?![\d.e/])")
# An imaginary unit, Paulis such as ZZ, and a root: these are no coupling in another case.
_HAS_A_MEANING = re.compile(r"(?<=[\d.])j|(?i:[ixyz][ixyz\d]*|sqrt\d+)")
_NEIGHBOURS = "two sites of a bond are i and j, as in Zi Zj"
_OWN_WORDS = ("pi", "π", "sqrt", "np", "numpy", "math")


@dataclass(frozen=True)
class Template:
    text: str
    terms: Terms

    @property
    def is_for_bonds(self) -> bool:
        return any(_J in _sites_in(string) for _, string in self.terms)

    @property
    def is_plain(self) -> bool:
        return not any(_sites_in(string) for _, string in self.terms)

    def places_on(self, graph: Graph) -> int:
        return len(graph.bonds) if self.is_for_bonds else graph.sites

    def different_terms_on(self, graph: Graph) -> int:
        """Counting only those that tell one place from another, since the rest can add up."""
        sites = {_I, _J} if self.is_for_bonds else {_I}
        own = {string for _, string in self.terms if _sites_in(string) == sites}
        return len(own) * self.places_on(graph)

    def at(self, i: int, j: int = _J) -> Terms:
        return tuple((size, _placed(string, i, j)) for size, string in self.terms)

    def summed(self, graph: Graph | None) -> Terms:
        """Terms with i and j go one bond at a time, times its weight, and those with i by sites.

        These two kinds, and the terms with neither, come in the order in which each first appears.
        """
        if not graph:
            if not self.is_plain:
                raise InputError(f"{brief(self.text)} has i or j, which need the key graph")
            return self.terms
        kinds: dict[frozenset[int], list[tuple[float, PauliString]]] = {}
        for size, string in self.terms:
            kinds.setdefault(_sites_in(string), []).append((size, string))
        if frozenset([_J]) in kinds:
            raise InputError("a term has j but no i; write a term on one site with i")
        sites = [(site, _J, 1.0) for site in range(graph.sites)]
        places = [(_I, _J, 1.0)], sites, graph.bonds  # by how many of i and j a term has
        count = sum(len(places[len(kind)]) * len(own) for kind, own in kinds.items())
        limits.check(count, limits.TERMS, "terms")
        return tuple(
            (weight * size, _placed(string, i, j))
            for kind, own in kinds.items()
            for i, j, weight in places[len(kind)]
            for size, string in own
        )


def terms_of(text: str, graph: Graph | None, couplings: Mapping[str, float]) -> Terms | None:
    """Summed over the graph. None if the text names no site and no coupling."""
    return parse_template(text, couplings).summed(graph) if is_template(text, couplings) else None


def names_in(text: str) -> set[str]:
    return {word[0] for word in _WORD.finditer(text) if not word["number"]}


def couplings_in(text: str, couplings: Collection[str]) -> set[str]:
    return {name for word in _WORD.finditer(text) if (name := _coupling(word, couplings))}


def is_template(text: str, couplings: Collection[str]) -> bool:
    """ZI and zi name no site, since they may be labels of two qubits."""
    return bool(couplings_in(text, couplings)) or any(
        _PAULIS.fullmatch(word) and re.search(r"[XYZ]_?[ij]|[xyz]_?j|[xyz]_i", word)
        for word in names_in(text)
    )


def is_term(text: str, couplings: Collection[str]) -> bool:
    """Whether it is a template with a Pauli, and with no word that a template cannot have."""
    words = {word.lower() for word in names_in(text)} - {*_OWN_WORDS, *map(str.lower, couplings)}
    return bool(words) and all(map(_PAULIS.fullmatch, words)) and is_template(text, couplings)


def check_name(name: str) -> None:
    if not name.isidentifier() or _PAULIS.fullmatch(name) or name.lower() in _OWN_WORDS:
        raise InputError(f"{brief(name)} cannot name a coupling; take a word such as J or h")


def parse_template(text: str, couplings: Mapping[str, float]) -> Template:
    def spelled_out(word: re.Match[str]) -> str:
        if word["number"] or word[0].lower() in _OWN_WORDS:
            return word[0]
        if name := _coupling(word, couplings):
            return f"({couplings[name]!r})"
        if _PAULIS.fullmatch(word[0]):
            return _ON_A_SITE.sub(lambda on: f"{on[1]}{'ᵢ' if on[2] in 'iI' else 'ⱼ'} ", word[0])
        hint = suggest(word[0], couplings) if couplings else "Give its value under parameters."
        raise InputError(f"unknown name {brief(word[0])} in {brief(text)}. {hint}")

    check_not_fermionic(text)
    if bare := re.search(r"\b[XYZ]I\b", text):
        raise InputError(
            f"{bare[0]!r} may be a label of two qubits; write {bare[0][0]}i for a site"
        )
    plain, offset = _WORD.sub(spelled_out, text), _OFFSET.search(text)
    try:
        template = Template(text, parse_terms(plain, has_sites=True))
    except InputError as error:
        if offset and "twice" in str(error):
            raise InputError(f"{brief(offset[0])} names no site; the {_NEIGHBOURS}") from None
        raise InputError(str(error).replace(brief(plain), brief(text))) from None
    if offset and " " not in offset[0]:
        notify(f"{brief(offset[0])} is read as a sum, and not as another site; the {_NEIGHBOURS}")
    return template


def _coupling(word: re.Match[str], couplings: Collection[str]) -> str | None:
    """The one that is spelled so, or else the only one that is but for letter case."""
    if word[0] in couplings:
        return word[0]
    if word["number"] or _HAS_A_MEANING.fullmatch(word.string, *word.span()):
        return None
    alike = [name for name in couplings if name.lower() == word[0].lower()]
    return alike[0] if len(alike) == 1 else None


def _sites_in(string: PauliString) -> frozenset[int]:
    return frozenset(qubit for qubit, _ in string if qubit in (_I, _J))


def _placed(string: PauliString, i: int, j: int) -> PauliString:
    """A letter that meets itself, as in Z0 Zi at site 0, leaves the identity."""
    letters: dict[int, int] = {}
    for stand_in, digit in string:
        qubit = {_I: i, _J: j}.get(stand_in, stand_in)
        if qubit not in letters:
            letters[qubit] = digit
        elif letters.pop(qubit) != digit:
            raise InputError(f"two different Paulis meet on site {qubit}, which is not Hermitian")
    return tuple(sorted(letters.items()))
