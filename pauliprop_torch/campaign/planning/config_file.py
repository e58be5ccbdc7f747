"""Reads a YAML config more strictly, and in more encodings, than Snakemake does."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments.sweeps import Config
from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.text import read_text

_FAST_LOADER: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_FAST_LOADER):  # type: ignore[misc]
    def construct_mapping(
        self, node: yaml.MappingNode, deep: bool = False
    ) -> dict[Hashable, object]:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if name in lines and name != "<<":
                first = lines[name]
                raise InputError(f"line {line}: the key {brief(name)} is already on line {first}")
            lines[name] = line
        return super().construct_mapping(node, deep)


# Numbers and dates stay text: YAML would read 010 as 8 and 1:30 as 90.
for _tag in "int", "float", "timestamp":
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.construct_yaml_str)


def read_config(path: Path) -> Config:
    with located(str(path)):
        text = _without_title(read_text(path, limits.CONFIG_BYTES)).expandtabs(2)
        text = re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", " ", text)
        try:
            _check_size(text)
            config = yaml.load(text, _Loader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else "?"
            raise InputError(f"line {line}: not valid YAML: {error.problem}") from None
        except InputError:
            raise
        except (yaml.YAMLError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"not valid YAML: {brief(str(error))}") from None
        if not isinstance(config, dict):
            raise InputError("a config is a mapping with keys such as experiments")
    return config


def _without_title(text: str) -> str:
    """Blank out a first line of plain words, which no config can begin with."""
    title = re.match(r"(\s*)([^\W_][^:\n]*)(?=\n)", text)
    if not title:
        return text
    notify(f"{brief(title[2])} has no colon, and is taken for a title")
    return title[1] + text[title.end() :]


def _check_size(text: str) -> None:
    """Count the values with aliases expanded, before anything is built."""
    sizes: dict[str, int] = {}
    opened: list[tuple[str | None, int]] = []
    count = 0
    for event in yaml.parse(text, _FAST_LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            limits.check(len(opened), limits.NESTING, "levels of nesting in a config")
            if event.anchor:
                sizes[event.anchor] = limits.CONFIG_VALUES + 1  # an alias inside itself is endless
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            if anchor:
                sizes[anchor] = count - before
        count += sizes.get(event.anchor or "", 1) if isinstance(event, yaml.AliasEvent) else 1
        limits.check(count, limits.CONFIG_VALUES, "values in a config")
