"""Edges as Python prints them, and as NetworkX writes them: `0 1 {'weight': 2.0}`."""

import ast
import re

from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.edges.bonds import weight_among

_IN_BRACKETS = re.compile(r"\s*+[(\[](?!.*\)\s++\()([^#,]*+,.*?)[)\]][\s,]*+(?:#.*)?")
_WITH_ATTRIBUTES = re.compile(r'([^#%{/]++)(\{.*\})[\s,;"]*+(?:#.*)?')
_NODE = re.compile(r"np\.\w+\(\d+\)|\([^()]*\)|[^\s,;|\"]+")


def as_plain_rows(text: str) -> str:
    """Each such line becomes two nodes and perhaps a weight. Others stay as they are."""
    if not re.search(r"[(\[{]", text):
        return text
    lines, edges = text.split("\n"), dict[int, tuple[str, dict[str, ast.expr]]]()
    for place, line in enumerate(lines):
        if bracketed := _IN_BRACKETS.fullmatch(line):
            lines[place] = line = bracketed[1]
        if (found := _WITH_ATTRIBUTES.fullmatch(line)) and len(_NODE.findall(found[1])) == 2:
            with located(f"line {place + 1}"):
                edges[place] = found[1], _attributes(found[2])
    values = {name: value for _, own in edges.values() for name, value in own.items()}
    name = weight_among({name: 0 if _is_number(value) else "" for name, value in values.items()})
    for place, (ends, own) in edges.items():
        cells = _NODE.findall(ends) + ([ast.unparse(own[name])] if name in own else [])
        lines[place] = "|".join(cells)
    return "\n".join(lines)


def _attributes(text: str) -> dict[str, ast.expr]:
    """They are parsed, and never evaluated."""
    try:
        tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        tree = None
    if not isinstance(tree, ast.Dict):
        raise InputError(f"{brief(text)} is not a bond's attributes, such as {{'weight': 2}}")
    names = (ast.unparse(key).strip("'") if key else "" for key in tree.keys)
    return dict(zip(names, tree.values, strict=True))


def _is_number(value: ast.expr) -> bool:
    return bool(re.match(r"-?\d|np\.(float|u?int)", ast.unparse(value)))
