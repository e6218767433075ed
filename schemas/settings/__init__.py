"""study.toml: every setting, with the wild boar's values as defaults."""

from typing import Self

from pydantic import Field, model_validator

from schemas.settings.catch_effort import CatchEffort
from schemas.settings.forecast import Forecast, Retrospective
from schemas.settings.intake import Quality, Sources, Units
from schemas.settings.ipm import Ipm, IpmAnnual
from schemas.settings.marking import Additivity, Multistate, Survival
from schemas.settings.matrix import Matrix
from schemas.settings.operations import Cluster, Notify, Schedule
from schemas.settings.outbreaks import DeclaredOutbreak
from schemas.settings.plan import HarvestRules, Plan
from schemas.settings.population import Calendar, Classes
from schemas.settings.sampling import Sampler
from schemas.settings.section import Section
from schemas.settings.stock import Stock


class Settings(Section):
    name: str | None = Field(
        None, description="The study's name in reports; unset, its folder's.", examples=["Ardèche"]
    )
    simulated: bool = Field(False, description="Marks every report as showing simulated data.")
    outbreaks: tuple[DeclaredOutbreak, ...] = Field(
        (),
        description="Seasons in which many animals died before the hunt, as from swine fever. "
        "`units` names units or regions; without it, all are meant. For deaths after a hunt, give "
        "the next season. For an outbreak that lasts, list each of its seasons.",
        examples=[[{"season": 2020, "units": ["north"]}]],
    )
    calendar: Calendar = Calendar()
    classes: Classes = Classes()
    sources: Sources = Sources()
    units: Units = Units()
    quality: Quality = Quality()
    sampler: Sampler = Sampler()
    plan: Plan = Plan()
    harvest_rules: HarvestRules = HarvestRules()
    stock: Stock = Stock()
    catch_effort: CatchEffort = CatchEffort()
    ipm: Ipm = Ipm()
    ipm_annual: IpmAnnual = IpmAnnual()
    multistate: Multistate = Multistate()
    survival: Survival = Survival()
    additivity: Additivity = Additivity()
    matrix: Matrix = Matrix()
    forecast: Forecast = Forecast()
    retrospective: Retrospective = Retrospective()
    schedule: Schedule = Schedule()
    cluster: Cluster = Cluster()
    notify: Notify = Notify()

    @model_validator(mode="after")
    def _sections_fit_the_classes(self) -> Self:
        self.ipm.check_priors(self.classes.names)
        if self.ipm.preset and self.classes.by_age:
            raise ValueError("ipm.preset has the rates of classes by mass, not of ages")
        self.ipm_annual.check_priors(self.classes.names)
        self.forecast.check_classes(self.classes.names)
        self.matrix.check_classes(self.classes.names)
        self.plan.check_names(self.units)
        return self
