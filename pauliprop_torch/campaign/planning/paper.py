"""What the `paper` target makes: one more campaign, and the surveys of states and channels."""

from dataclasses import dataclass

from pauliprop_torch.campaign.bundled import CONFIGS
from pauliprop_torch.campaign.experiments.sweeps import Config
from pauliprop_torch.campaign.planning.config import checked_config, count_of
from pauliprop_torch.campaign.planning.config_file import read_config
from pauliprop_torch.errors import located
from pauliprop_torch.formats.expressions import parse_count

_SURVEY_VERSION = 1  # raise it with any change to what is drawn
_DRAWS_A_SHARD = {"state-shares": 250_000, "channel-shares": 25_000}


@dataclass(frozen=True)
class SurveyShard:
    """Draws `start` to `stop` − 1, or the whole of a grid whose side is `stop`."""

    survey: str
    seed: int
    start: int
    stop: int

    @property
    def name(self) -> str:
        return f"{self.survey}-v{_SURVEY_VERSION}-{self.seed}-{self.start}-{self.stop}"


def paper_config(config: Config) -> Config:
    """The paper's QAOA campaign and the comparison of samplers, with this config's settings."""
    files = (read_config(CONFIGS / name) for name in ("config.yaml", "clifford-t.yaml"))
    experiments = [experiment for file in files for experiment in file["experiments"]]
    if "samples" in config["paper"]:
        with located("paper"):
            samples = count_of(config["paper"], "samples")
        for experiment in experiments:
            experiment["samples"] = min(samples, parse_count(experiment["samples"]))
    return checked_config({**config, "experiments": experiments})


def survey_shards(config: Config, seed: int) -> dict[str, list[SurveyShard]]:
    with located("paper"):
        states = count_of(config["paper"], "states", most=10**9)
        channels = count_of(config["paper"], "channels", most=10**9)
        side = count_of(config["paper"], "grid", 2, 1001)
    shards = {name: [SurveyShard(name, 0, 0, side)] for name in ("cross-section", "rotation-map")}
    shards["venn"] = [SurveyShard("venn", 0, 0, 8)]
    for survey, draws in ("state-shares", states), ("channel-shares", channels):
        size = _DRAWS_A_SHARD[survey]
        starts = range(0, draws, size)
        shards[survey] = [SurveyShard(survey, seed, at, min(draws, at + size)) for at in starts]
    return shards
