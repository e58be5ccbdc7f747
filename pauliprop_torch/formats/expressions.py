"""Numbers and Pauli sums as typed: `2^30`, `3π/8`, `-0.5 X3 + 1e-3*Y2`. Nothing is evaluated by
Python.

    sum     = product {("+" | "-") product}
    product = signed {["*" | "/"] signed}
    signed  = {"+" | "-"} atom ["^" signed]
    atom    = number | "pi" | Pauli | "sqrt" group | group
"""

import math
import numbers
import re
from collections.abc import Iterator
from decimal import Decimal

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief, notify
from pauliprop_torch.model.paulis import LETTERS, ROUNDING, PauliString, Terms

Polynomial = dict[PauliString, float]  # whole numbers stay ints, so that counts are exact
SITES = {"ᵢ": -1, "ⱼ": -2}  # how a template spells i and j, and the qubits that stand for them

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:e[+-]?\d+)?)(?P<imaginary>(?-i:[ij])(?![\w{\[(]))?
    | (?P<pi>(?:(?:np|numpy|math)\.)?pi(?![a-w\d_])|π)
    | (?P<sqrt>sqrt|√)
    | (?P<letter>[ixyz])_?(?:(?P<qubit>\d+)|(?P<site>[ᵢⱼ])
        |[{\[(]\s*(?P<cirq>q\()?(?P<bracketed>\d+)(?(cirq)\))\s*[}\])])
    | (?P<word>[a-z]+)
    | (?P<symbol>\*\*|\S))""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
# As OpenFermion, Qiskit Nature, PennyLane and ffsim print them, and as they are typed by hand.
_LADDER = re.compile(r"\d\^(?: +\d+\^?){0,16} *\]|[+-]_\d|[†⁺]|dagger|\b(?:cre|des)_[ab]\(")
_SPELLINGS = str.maketrans("−–×·⋅⊗@₀₁₂₃₄₅₆₇₈₉\u00a0", "--*****0123456789 ")
_SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_CLOSERS = {"(": ")", "[": "]"}
_ONE: PauliString = ()


def parse_number(value: object) -> float:
    """A finite real number, from one of those or from text."""
    if isinstance(value, str):
        limits.check(len(value), limits.NUMBER_CHARACTERS, "characters in a number")
        if "," in value:
            raise InputError(
                f"{brief(value)} has a comma: write 0.5 for a decimal, 1_000 for thousands and "
                "[1, 2] for a list"
            )
        return _Parser(value, paulis=False).whole()[_ONE]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{brief(value)} is not a number")
    return _checked(int(value) if isinstance(value, numbers.Integral) else float(value))


def parse_count(value: object, least: int = 1, most: int = limits.SAMPLES) -> int:
    number = parse_number(value)
    if number != int(number) or not least <= number <= most:
        raise InputError(f"{brief(value)} must be a whole number from {least} to {most:,}")
    return int(number)


def parse_polynomial(text: str) -> Polynomial:
    return _pauli_parser(text).whole()


def parse_terms(text: str, has_sites: bool = False) -> Terms:
    """In the order written. A Pauli string that comes twice stays two terms."""
    return _pauli_parser(text, has_sites).terms()


def check_not_fermionic(text: str) -> None:
    """OpenFermion's dagger, as in [1^ 0], would be read as a power."""
    is_bare = re.search(r"\d\^ +\d", text) and not re.search("(?i)[xyz]", text)
    if is_bare or _LADDER.search(text):
        raise InputError(
            f"{brief(text)} is taken for a fermionic or bosonic operator; map it to Paulis first, "
            "as with OpenFermion's jordan_wigner"
        )


def _pauli_parser(text: str, has_sites: bool = False) -> "_Parser":
    check_not_fermionic(text)
    if site := re.search(r"(?<![a-hk-zA-Z])[XYZ]_?[({\[]?[ij](?![a-z])[-+\d]*[)}\]]?", text):
        raise InputError(
            f"{brief(site[0])} names its qubit by a letter; give a number, as in Z0 Z1. Zi for "
            "each site and Zi Zj for each bond, written just so, can stand in a config that has a "
            "graph, or in its Hamiltonian's file, but not in an observable's"
        )
    if grid := re.search(r"[XYZ]\(q\(\d+, ?\d+\)\)", text):
        raise InputError(f"{grid[0]} does not say which qubit of the circuit it is; use LineQubits")
    if re.search(r"\.\d{3}\*[XYZ]\(q\(", text):
        notify('Cirq prints three decimals; format a sum with f"{sum:.17g}" to keep them all')
    return _Parser(text, paulis=True, has_sites=has_sites)


def _checked(number: float) -> float:
    if not abs(number) < 1e300:
        raise InputError("a number is too large, or not finite")
    return number


def _literal(digits: str) -> float:
    limits.check(len(digits), limits.NUMBER_CHARACTERS, "characters in a number")
    number = _checked(float(digits))
    return int(Decimal(digits)) if 1 <= number < 1e30 and number.is_integer() else number


class _Parser:
    def __init__(self, text: str, paulis: bool, has_sites: bool = False) -> None:
        self._source, self._paulis, self._has_sites = text, paulis, has_sites
        self._depth = self._products = 0
        plain = str.maketrans(_SUPERSCRIPTS, "-0123456789")
        text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda run: "^" + run[0].translate(plain), text)
        self._tokens = _TOKEN.finditer(text.translate(_SPELLINGS).strip())
        self._next = next(self._tokens, None)

    def whole(self) -> Polynomial:
        value = self._sum()
        if self._next:
            raise self._unexpected()
        return value

    def terms(self) -> Terms:
        terms = tuple((size, string) for part in self._parts() for string, size in part.items())
        if self._next:
            raise self._unexpected()
        limits.check(len(terms), limits.TERMS, "terms")
        return terms

    def _take(self, *symbols: str) -> str | None:
        symbol = self._next["symbol"] if self._next else None
        if symbol not in symbols:
            return None
        self._next = next(self._tokens, None)
        return symbol

    def _unexpected(self) -> InputError:
        example = "0.5*Z0 Z1 - X3" if self._paulis else "1e9, 2^30 or 3*pi/8"
        found = f"unexpected {brief(self._next[0].strip())}" if self._next else "it ends too soon"
        return InputError(f"cannot read {brief(self._source)}: {found}; write it like {example}")

    def _parts(self) -> Iterator[Polynomial]:
        yield self._product()
        while symbol := self._take("+", "-"):
            yield {s: -v if symbol == "-" else v for s, v in self._product().items()}

    def _sum(self) -> Polynomial:
        parts = self._parts()
        total = next(parts)
        for part in parts:
            total |= {string: _checked(total.get(string, 0) + v) for string, v in part.items()}
            limits.check(len(total), limits.TERMS, "terms in an observable")
        return total

    def _product(self) -> Polynomial:
        factors, divided = [self._signed()], False
        while token := self._next:
            symbol = self._take("*", "/")
            if not symbol and (token["number"] or token["symbol"] not in (None, *_CLOSERS)):
                break
            factor = self._signed()
            if not symbol and divided and factor.keys() == {_ONE}:
                raise InputError(f"{brief(self._source)} is ambiguous; add * or parentheses")
            divided = symbol == "/"
            if divided and self._scalar(factor) == 0:
                raise InputError(f"{brief(self._source)} divides by zero")
            if divided:
                factors[-1] = {s: _checked(v / factor[_ONE]) for s, v in factors[-1].items()}
            else:
                factors.append(factor)
        return factors[0] if len(factors) == 1 else self._multiplied(factors)

    def _multiplied(self, factors: list[Polynomial]) -> Polynomial:
        terms: list[tuple[list[tuple[int, int]], float]] = [([], 1)]
        for factor in sorted(factors, key=len):
            if len(terms) == len(factor) == 1:
                ((string, value),) = factor.items()
                terms[0][0].extend(string)
                terms[0] = terms[0][0], _checked(terms[0][1] * value)
                continue
            self._products += sum(len(a) + 1 for a, _ in terms) * len(factor)
            self._products += sum(map(len, factor)) * len(terms)
            limits.check(self._products, 4 * limits.TERMS, "factors from multiplying out brackets")
            terms = [([*a, *b], _checked(x * y)) for a, x in terms for b, y in factor.items()]
        product: Polynomial = {}
        for pairs, value in terms:
            if len(dict(pairs)) < len(pairs):
                raise InputError(f"{brief(self._source)} has one qubit twice in a product")
            string = tuple(sorted(pairs))
            product[string] = product.get(string, 0) + value
        return product

    def _scalar(self, value: Polynomial) -> float:
        if value.keys() != {_ONE}:
            raise InputError(f"{brief(self._source)} has a Pauli where only a number can stand")
        return value[_ONE]

    def _signed(self) -> Polynomial:
        self._depth += 1
        limits.check(self._depth, limits.NESTING, "levels of nesting in an expression")
        sign = 1
        while symbol := self._take("+", "-"):
            sign *= -1 if symbol == "-" else 1
        value = self._atom()
        if self._take("^", "**"):
            value = {_ONE: self._power(self._scalar(value), self._scalar(self._signed()))}
        self._depth -= 1
        return value if sign == 1 else {string: -size for string, size in value.items()}

    def _power(self, base: float, exponent: float) -> float:
        try:
            rough = _checked(math.pow(base, exponent))
        except (OverflowError, ValueError):
            raise InputError(f"{brief(self._source)} has no finite real value") from None
        exact = isinstance(base, int) and isinstance(exponent, int) and 0 < exponent < 1000
        return base**exponent if exact else rough

    def _atom(self) -> Polynomial:
        if opener := self._take(*_CLOSERS):
            if opener == "[" and self._paulis and self._take("]"):
                return {_ONE: 1}  # OpenFermion's identity
            value = self._sum()
            if not self._take(_CLOSERS[opener]):
                raise self._unexpected()
            return value
        token = self._next
        if not token or token["symbol"]:
            raise self._unexpected()
        value = self._word(token)
        self._next = next(self._tokens, None)
        if token["sqrt"]:
            self._depth += 1
            limits.check(self._depth, limits.NESTING, "levels of nesting in an expression")
            value = {_ONE: self._power(self._scalar(self._atom()), 0.5)}
            self._depth -= 1
        return value

    def _word(self, token: re.Match[str]) -> Polynomial:
        word = token["word"] or ""
        if token["imaginary"] and 0 < _literal(token["number"]) < ROUNDING:
            notify(f"imaginary parts below {ROUNDING:g} are taken for rounding errors, and dropped")
            return {_ONE: 0}
        if word in ("i", "j") or (token["imaginary"] and _literal(token["number"])):
            raise InputError(
                f"{brief(self._source)} has a complex number; only real ones can stand"
            )
        if token["number"]:
            return {_ONE: _literal(token["number"])}
        if token["pi"] or token["sqrt"]:
            return {_ONE: math.pi}
        if token["letter"] and (self._has_sites if token["site"] else self._paulis):
            qubit = SITES.get(token["site"]) or _literal(token["qubit"] or token["bracketed"])
            limits.check(qubit, limits.QUBITS, "qubits")
            digit = LETTERS.index(token["letter"].upper())
            return {((int(qubit), digit),) if digit else _ONE: 1}
        if self._paulis and word and set(word.upper()) <= set(LETTERS):
            if set(word.upper()) == {"I"}:
                return {_ONE: 1}
            explicit = " ".join(f"{p}{q}" for q, p in enumerate(word.upper()[:8]) if p != "I")
            raise InputError(
                f"{brief(word)} does not say which end is qubit 0; give each letter its qubit, as "
                f"in {explicit or 'Z0 Z1'}"
            )
        raise self._unexpected()
