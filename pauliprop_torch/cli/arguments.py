"""What `pauliprop run` was given, as a config and a command for Snakemake."""

import json
import sys
from pathlib import Path

from pauliprop_torch.campaign.bundled import CONFIGS, WORKFLOW
from pauliprop_torch.errors import InputError, located, suggest
from pauliprop_torch.runtime.atomic_files import write_whole
from pauliprop_torch.runtime.machine import usable_cores

_SNAKEMAKE = sys.executable, "-m", "pauliprop_torch.cli.snakemake"
_TARGETS = ("all", "paper")
_TAKE_A_NAME = "--profile --workflow-profile --directory -d --report --executor -e".split()
# With one of these Snakemake answers a question, and its own output is the answer.
_QUESTIONS = (
    "--dry-run --dryrun -n --report --unlock --lint --list -l --dag --rulegraph --filegraph "
    "--summary -S --detailed-summary -D --version -v --touch -t --cleanup --delete --archive "
    "--d3dag --print-compilation --containerize"
).split()


class Invocation:
    def __init__(self, arguments: list[str]) -> None:
        self.directory = Path(_value_of(arguments, "--directory", "-d") or ".")
        name = _taken_config(arguments)
        self.config = load_config(name or str(CONFIGS / "config.yaml"))
        options = ["--snakefile", str(WORKFLOW / "Snakefile")]
        if name:
            options += ["--configfile", str(self._checked_copy())]
        profile = _value_of(arguments, "--profile")
        if profile and not Path(profile).exists() and (WORKFLOW / "profiles" / profile).is_dir():
            arguments = [*arguments, "--profile", str(WORKFLOW / "profiles" / profile)]
            del arguments[_place_of(arguments, "--profile")]
        has_cores = any(word.startswith(("--cores", "-c", "--jobs", "-j")) for word in arguments)
        if not profile and not has_cores:
            options += ["--cores", str(usable_cores())]
        self.command = [*_SNAKEMAKE, *options, "--rerun-incomplete", *arguments]
        self.runs_jobs = not any(
            word.startswith(question) if question[1] == "-" else word[:2] == question
            for word in arguments
            for question in _QUESTIONS
        )

    def _checked_copy(self) -> Path:
        """Snakemake reads only UTF-8, and cluster jobs read the config again later."""
        from pauliprop_torch.campaign.experiments.sweeps import digest_of

        copy = self.directory.resolve() / ".snakemake/configs" / f"{digest_of(self.config)}.json"
        write_whole(copy, json.dumps(self.config).encode())
        return copy


def is_config(word: str) -> bool:
    is_shipped = not Path(word).is_file() and word.lower() in _shipped()
    return is_shipped or word.lower().endswith((".yaml", ".yml", ".json"))


def load_config(name: str) -> dict[str, object]:
    from pauliprop_torch.campaign.planning.config import laid_over_default
    from pauliprop_torch.campaign.planning.config_file import read_config

    shipped, path = _shipped(), Path(name)
    if not path.is_file():
        if name.lower().removeprefix("config/").removesuffix(".yaml") not in shipped:
            advice = suggest(name, shipped)
            raise InputError(f"there is no file or shipped campaign {name!r}. {advice}")
        path = shipped[Path(name.lower()).stem]
    given = read_config(path)
    with located(str(path)):
        return laid_over_default(given, [path.resolve().parent])


def _shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CONFIGS.glob("*.yaml"))}


def _taken_config(arguments: list[str]) -> str | None:
    """Takes it out of the arguments, wherever it stands."""
    names = []
    while given := _value_of(arguments, "--configfile"):
        del arguments[_place_of(arguments, "--configfile")]
        names.append(given)
    for place, word in reversed(list(enumerate(arguments))):
        if word.startswith(("-", "results/")) or word in _TARGETS:
            continue
        is_setting = "=" in word and not Path(word).is_file()
        is_value = is_setting or arguments[place - 1] in _TAKE_A_NAME
        if not place or (is_config(word) and not is_value):
            names.append(arguments.pop(place))
    if len(names) > 1:
        raise InputError("give one config at a time; a config can list several experiments")
    return names[0] if names else None


def _place_of(arguments: list[str], *names: str) -> slice:
    """Where an option and its value stand, as one word or two."""
    for place, word in enumerate(arguments):
        if word.partition("=")[0] in names:
            return slice(place, place + (1 if "=" in word else 2))
    return slice(0, 0)


def _value_of(arguments: list[str], *names: str) -> str | None:
    words = arguments[_place_of(arguments, *names)]
    return words[1] if len(words) == 2 else words[0].partition("=")[2] if words else None
