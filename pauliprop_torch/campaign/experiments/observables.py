"""The key `observables`: texts, files, and the `each` or `mean` of a sum over a graph."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments.sweeps import Config, digest_of, file_labels, listed
from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.observables import observable_of, parse_observable, read_observable
from pauliprop_torch.formats.settings import folded
from pauliprop_torch.formats.templates import Template, parse_template, terms_of
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.problems.graphs import Graph


class Observed(NamedTuple):
    labels: dict[str, str | int]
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
    entries, couplings = list(_entries(experiment)), couplings or {}
    names = file_labels([text for kind, text in entries if kind == "file"], keep_suffix=True)
    templates, count, found = {}, 0, []
    for kind, text in entries:
        if kind in ("each", "mean"):
            with located(f"observables: {kind}"):
                templates[text] = _template(text, graph, couplings)
        count += templates[text].places_on(graph) if graph and kind == "each" else 1
    limits.check(count * settings, limits.POINTS, "points in a sweep")
    with located("observables"):
        for kind, text in entries:
            if kind == "file":
                found.append(_observed(names[text], read_observable(Path(text))))
            elif graph and kind != "text":
                with located(kind):
                    found += _over_the_graph(kind, templates[text], graph)
            elif named and folded(text) in named:
                found.append(_observed(text, named[folded(text)]))
            elif terms := terms_of(text, graph, couplings):
                found.append(_observed(text, observable_of(terms)))
            else:
                found.append(_observed(text, parse_observable(text)))
    return found


def texts_of(experiment: Config) -> list[str]:
    """Those in which a coupling can stand."""
    return [text for kind, text in _entries(experiment) if kind != "file"]


def _entries(experiment: Config) -> Iterator[tuple[str, str]]:
    """The kind of each, with its text or path."""
    for entry in listed(experiment["observables"]):
        yield from [("text", entry)] if isinstance(entry, str) else entry.items()


def _observed(name: str, observable: Observable, **place: str | int) -> Observed:
    digest = digest_of(observable_contents(observable).terms)
    return Observed({"observable": name, **place}, digest, observable)


def _template(text: str, graph: Graph | None, couplings: Mapping[str, float]) -> Template:
    if graph is None:
        raise InputError("needs the sites and bonds of a graph")
    template = parse_template(text, couplings)
    if template.is_plain:
        raise InputError(f"{brief(text)} has no i; write it like Zi or Zi Zj")
    return template


def _over_the_graph(kind: str, template: Template, graph: Graph) -> list[Observed]:
    if kind == "mean":
        limits.check(template.different_terms_on(graph), limits.TERMS, "terms in an observable")
    rows: list[tuple[dict[str, str | int], Terms]]
    if template.is_for_bonds:
        rows = [({"bond": f"{i} {j}"}, template.at(i, j)) for i, j, _ in sorted(graph.bonds)]
    else:
        rows = [({"site": site}, template.at(site)) for site in range(graph.sites)]
    if kind == "each":
        return [_observed(template.text, observable_of(terms), **place) for place, terms in rows]
    mean = tuple((size / len(rows), string) for _, terms in rows for size, string in terms)
    return [_observed(f"mean {template.text}", observable_of(mean))]
