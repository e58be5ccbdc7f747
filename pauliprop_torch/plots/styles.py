"""How each method is named and drawn. One that is not listed gets its own name and a diamond."""

import pandas as pd

_STYLES = {
    "heisenberg": ("Heisenberg", "o"),
    "schrodinger": ("Schrödinger", "s"),
    "stabilizer": ("stabilizer", "^"),
    "nest": ("van den Nest", "x"),
}


def method_name(method: str) -> str:
    return _STYLES.get(method, (method, ""))[0]


def method_marker(method: str) -> str:
    return _STYLES.get(method, ("", "D"))[1]


def main_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Those of the method whose bounds are drawn: the verifier only if there is no other."""
    order = [*_STYLES][:-1]
    methods = dict.fromkeys([*order, *rows["method"][~is_verifier(rows)], *rows["method"]])
    return next(own for method in methods if len(own := rows[rows["method"] == method]))


def is_verifier(rows: pd.DataFrame) -> pd.Series:
    return rows["method"] == "nest"


def bound_name(method: str) -> str:
    return "ε_Heis" if method == "heisenberg" else "Hoeffding"
