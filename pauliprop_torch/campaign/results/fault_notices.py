"""Notices for stored rows that a fault of the release that made them can have touched.

A row does not say all that was in its circuit, so it is cleared only where that is certain.
"""

from contextlib import suppress

from pauliprop_torch.campaign.results.store import Record, Row
from pauliprop_torch.errors import InputError, collected_notices
from pauliprop_torch.formats.expressions import parse_polynomial
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.model.noise import NOISE_KINDS


def doubts(row: Row, record: Record, attributes: Row) -> list[str]:
    """`attributes` are those of the file, whose release worked out the `exact` column."""
    if attributes.get("package_version") != "0.2.0" or "failure" in row:
        return []
    method, found = METHODS[row["method"]].resolved(record.sums), []
    # A file can hold its own noise, and a measurement dephases.
    if (row["problem"] == "circuit" or is_noisy(row)) and _may_have_several_terms(row):
        columns = ["the estimate"] * method.merges_strings(row["optimize"])
        columns += ["the exact value"] * (row["exact"] is not None)
        if columns:
            found.append(
                f"{' and '.join(columns)} may be wrong: version 0.2.0 could get a sum of terms "
                "under noise wrong, beyond its bound; run the campaign again"
            )
    if record.sums.dropped:
        found.append("version 0.2.0 could drop all the strings that matter; run the campaign again")
    return found


def is_noisy(row: Row) -> bool:
    return any(map(row.get, (*NOISE_KINDS, "noise_file")))


def _may_have_several_terms(row: Row) -> bool:
    """The label of an observable is its text, its name, or the name of its file."""
    with suppress(InputError), collected_notices():
        return sum(map(bool, parse_polynomial(row.get("observable", "")))) > 1
    return row.get("observable") != "weight_10"
