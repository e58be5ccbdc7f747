"""The key `observables`: texts, files, and the `each` or `mean` of a sum over a graph."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments.sweeps import Config, digest_of, file_labels, listed
from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.observables import observable_of, parse_observable, read_observable
from pauliprop_torch.formats.settings import folded
from pauliprop_torch.formats.templates import Template, names_in, names_sites, parse_template
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.problems.graphs import Graph

Labelled = tuple[dict[str, Any], Observable]


class Observed(NamedTuple):
    labels: dict[str, Any]
    digest: str
    observable: Observable


def observables(
    experiment: Config,
    named: Mapping[str, Observable] | None = None,
    graph: Graph | None = None,
    couplings: Mapping[str, float] | None = None,
    settings: int = 1,
) -> list[Observed]:
    """Each will be a point at so many `settings`, and too many are refused before any is built."""
    entries, found = listed(experiment["observables"]), list[Labelled]()
    files = [entry["file"] for entry in entries if isinstance(entry, dict) and "file" in entry]
    names, couplings = file_labels(files, keep_suffix=True), couplings or {}
    with located("observables"):
        count = sum(_count_of(entry, graph, couplings) for entry in entries)
    limits.check(count * settings, limits.POINTS, "points in a sweep")
    with located("observables"):
        for entry in entries:
            if isinstance(entry, str):
                own = (named or {}).get(folded(entry)) or _written(entry, graph, couplings)
                found.append(({"observable": entry}, own))
            elif "file" in entry:
                path = entry["file"]
                found.append(({"observable": names[path]}, read_observable(Path(path))))
            else:
                ((kind, text),) = entry.items()
                with located(kind):
                    found += _over_the_graph(kind, text, graph, couplings)
    return [
        Observed(labels, digest_of(observable_contents(own).terms), own) for labels, own in found
    ]


def texts_of(experiment: Config) -> Iterator[str]:
    """Those in which a coupling can stand."""
    for entry in listed(experiment["observables"]):
        yield from [entry] if isinstance(entry, str) else (entry[k] for k in entry if k != "file")


def _written(text: str, graph: Graph | None, couplings: Mapping[str, float]) -> Observable:
    return (
        observable_of(terms)
        if (terms := terms_of(text, graph, couplings))
        else parse_observable(text)
    )


def terms_of(text: str, graph: Graph | None, couplings: Mapping[str, float]) -> Terms | None:
    """Summed over the graph. None if the text names no site and no coupling."""
    if not (names_sites(text) or names_in(text) & couplings.keys()):
        return None
    template = parse_template(text, couplings)
    if graph:
        return template.summed(graph)
    if not template.is_plain:
        raise InputError(f"{brief(text)} has i or j, which need the key graph")
    return template.terms


def _count_of(entry: str | Config, graph: Graph | None, couplings: Mapping[str, float]) -> int:
    if isinstance(entry, str) or "each" not in entry or graph is None:
        return 1
    with located("each"):
        return _template(entry["each"], couplings).places_on(graph)


def _template(text: str, couplings: Mapping[str, float]) -> Template:
    template = parse_template(text, couplings)
    if template.is_plain:
        raise InputError(f"{brief(text)} has no i; write it like Zi or Zi Zj")
    return template


def _over_the_graph(
    kind: str, text: str, graph: Graph | None, couplings: Mapping[str, float]
) -> list[Labelled]:
    if graph is None:
        raise InputError("needs the sites and bonds of a graph")
    template = _template(text, couplings)
    if kind == "mean":
        limits.check(template.different_terms_on(graph), limits.TERMS, "terms in an observable")
    rows: list[tuple[dict[str, Any], Terms]]
    if template.is_for_bonds:
        rows = [({"bond": f"{i} {j}"}, template.at(i, j)) for i, j, _ in sorted(graph.bonds)]
    else:
        rows = [({"site": site}, template.at(site)) for site in range(graph.sites)]
    if kind == "each":
        return [({"observable": text, **place}, observable_of(terms)) for place, terms in rows]
    mean = tuple((size / len(rows), string) for _, terms in rows for size, string in terms)
    return [({"observable": f"mean {text}"}, observable_of(mean))]
