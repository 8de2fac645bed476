"""A job, composed of each stage's settings. docs/job.md describes every key."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from hazardcube.pipeline.files.named import NamedFiles
from hazardcube.pipeline.files.section import Section
from hazardcube.pipeline.files.table import FileOptions
from hazardcube.pipeline.hazard.fuzzy.settings import FuzzySettings
from hazardcube.pipeline.hazard.monte_carlo.settings import MonteCarloSettings
from hazardcube.pipeline.hazard.settings import ComputeSettings, HazardSettings
from hazardcube.pipeline.job.site_settings import GridSettings, SiteListSettings
from hazardcube.pipeline.model.amplification import AmplificationSettings
from hazardcube.pipeline.model.gmm.settings import ModelSettings, Weight
from hazardcube.pipeline.model.regions import Region
from hazardcube.pipeline.model.sources.properties import SourceProperties
from hazardcube.pipeline.model.sources.tree_settings import LogicTreeSettings
from hazardcube.pipeline.seismicity.settings import CatalogueSettings


class SourceFile(SourceProperties):
    """A file of sources. Its other keys are defaults for what the features leave out."""

    file: str
    layer: str | None = None
    model: str | None = None
    skip_incomplete: bool = False
    point_ruptures_in: list[Region] = []
    point_ruptures_except: list[str] = []
    infer_occur_rates: bool = False
    shift_hypo: bool = False


class Job(Section):
    title: str = ""
    method: Literal["classical", "monte-carlo", "fuzzy"] = "classical"
    include: list[str] = []
    grid: GridSettings | None = None
    sites: SiteListSettings | None = None
    hazard: HazardSettings = Field(default_factory=HazardSettings)
    amplification: AmplificationSettings | None = None
    sources: list[SourceFile] = []
    scaling: dict[str, tuple[float, float]] = {}
    catalogue: CatalogueSettings | None = None
    gmm: dict[Region, dict[str, Weight]]
    models: dict[str, ModelSettings] = {}
    logic_tree: LogicTreeSettings = Field(default_factory=LogicTreeSettings)
    monte_carlo: MonteCarloSettings = Field(default_factory=MonteCarloSettings)
    fuzzy: FuzzySettings = Field(default_factory=FuzzySettings)
    files: dict[str, FileOptions] = {}
    compute: ComputeSettings = Field(default_factory=ComputeSettings)

    _file: Path = PrivateAttr(default=Path("job.toml"))

    @model_validator(mode="after")
    def _one_set_of_sites(self) -> Self:
        if (self.grid is None) == (self.sites is None):
            raise ValueError("give either a [grid] or a [sites] table")
        return self

    @property
    def file(self) -> Path:
        return self._file

    @property
    def site_settings(self) -> GridSettings | SiteListSettings:
        settings = self.grid or self.sites
        assert settings is not None
        return settings

    @property
    def named_files(self) -> NamedFiles:
        return NamedFiles(self._file.parent, self.files)
