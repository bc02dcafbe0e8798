"""A long-term year is studied once it has an hourly forecast, and again if its inputs change.

A study works in floats, so it is a recorded decision: it runs outside the writer's queue, and
replay runs it again and allows for the last bits, which another machine may round differently.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING

from ntem_capacity.rules.determination import determination
from ntem_capacity.rules.plant import Plant
from ntem_capacity.rules.years import CapacityYear
from ntem_capacity.views import capacity_years, retailer_forecasts
from ntem_common.comparison import unequal, within
from ntem_common.events import Event
from ntem_common.events.capacity import (
    AdequacyStudied,
    CapacityDetermined,
    Design,
    HourlyForecastIssued,
)
from ntem_common.runtime import History, Now, Recorded

if TYPE_CHECKING:
    from ntem_capacity.adequacy.system import Facility

REFERENCE_PLANT = "(reference plant)"
"""No unit can be registered under this name."""
TOLERANCE = Decimal("0.05")
PARAMETERS = {
    "forced_outage_rate",
    "reference_plant_mw",
    "reliability_standard_hours",
    "repair_hours",
    "study_round_trip",
    "study_seed",
    "study_trials",
}


@dataclass(frozen=True)
class StudyInputs:
    year: CapacityYear
    hourly: Recorded[HourlyForecastIssued]
    last: AdequacyStudied | None = None

    @classmethod
    def of(cls, year: CapacityYear, history: History) -> "StudyInputs | None":
        hourly = history.recorded(HourlyForecastIssued, key=year.name)
        last = history.latest(AdequacyStudied, key=year.name)
        return cls(year, hourly[-1], last) if hourly and year.design is Design.LONG_TERM else None

    @cached_property
    def sha256(self) -> str:
        parts = [self.hourly.hash, self.year.parameters.model_dump_json(include=PARAMETERS)]
        for group in (self.year.fleet, self.year.entrants):
            parts += ["", *(self._describe(name, plant) for name, plant in group.items())]
        return sha256("\n".join(parts).encode()).hexdigest()

    def finished(self) -> AdequacyStudied | None:
        """The recorded study, unless its inputs have changed since."""
        return self.last if self.last and self.last.inputs_sha256 == self.sha256 else None

    def study(self) -> AdequacyStudied:
        from ntem_capacity.adequacy.accreditation import Study
        from ntem_capacity.adequacy.system import Facility, System, floats, typical_sunshine

        parameters, hourly = self.year.parameters, self.hourly.event
        sunshine = (
            floats(hourly.sunshine)
            if hourly.sunshine
            else typical_sunshine(floats(hour % 24 + 0.5 for hour in range(len(hourly.demand_mw))))
        )
        reference = Facility(
            REFERENCE_PLANT,
            float(parameters.reference_plant_mw),
            float(parameters.forced_outage_rate),
        )
        study = Study(
            System(self._facilities(self.year.fleet), floats(hourly.demand_mw), sunshine),
            float(parameters.reliability_standard_hours),
            parameters.study_trials,
            parameters.study_seed,
            entrants=(*self._facilities(self.year.entrants), reference),
        )
        risk, carried_mw = study.risk(), {n: _to(2, each) for n, each in study.carried_mw.items()}
        reference_mw = carried_mw.pop(REFERENCE_PLANT)
        return AdequacyStudied(
            year=self.year.name,
            inputs_sha256=self.sha256,
            loss_of_load_hours=_to(4, risk.loss_of_load_hours),
            unserved_mwh=_to(2, risk.unserved_mwh),
            surplus_mw=_to(2, study.surplus_mw),
            requirement_mw=_to(2, study.requirement_mw),
            carried_mw=carried_mw,
            reference_plant_carries_mw=reference_mw,
        )

    def _facilities(self, fleet: dict[str, Plant]) -> tuple["Facility", ...]:
        from ntem_capacity.adequacy.system import Facility

        return tuple(
            Facility(
                unit=name,
                capacity_mw=float(plant.capacity_mw * 100 // 1) / 100,
                forced_outage_rate=float(self._outage_rate(plant)),
                repair_hours=float(self._repair_hours(plant)),
                technology=plant.technology,
                storage_mwh=None if plant.storage_mwh is None else float(plant.storage_mwh),
                efficiency=float(self.year.parameters.study_round_trip),
            )
            for name, plant in fleet.items()
        )

    def _outage_rate(self, plant: Plant) -> Decimal:
        assessed = plant.assessed.forced_outage_rate
        return self.year.parameters.forced_outage_rate if assessed is None else assessed

    def _repair_hours(self, plant: Plant) -> Decimal:
        return plant.assessed.repair_hours or self.year.parameters.repair_hours

    def _describe(self, name: str, plant: Plant) -> str:
        failures = self._outage_rate(plant), self._repair_hours(plant)
        return ",".join(
            map(str, (name, plant.technology, plant.capacity_mw, plant.storage_mwh, *failures))
        )


def study_years(history: History, _: date, __: Now) -> Iterator[Event]:
    for inputs in filter(None, (StudyInputs.of(year, history) for year in capacity_years(history))):
        if not inputs.finished():
            yield from inputs.study().succeeding(inputs.last)


def check_studies(history: History, day: date, now: Now, events: Sequence[Event]) -> Iterator[str]:
    published = {each.key: each for each in events}
    again = {each.key: each for each in study_years(history, day, now)}
    for each in unequal(AdequacyStudied.__name__, published, again):
        if not within(TOLERANCE, each.stored, each.new):
            yield str(each._replace(path=each.path.replace(".", " ")))


def _to(places: int, value: float) -> Decimal:
    return Decimal(f"{value:z.{places}f}")


def determine_years(history: History, _: date, __: Now) -> Iterator[Event]:
    for year in capacity_years(history):
        inputs = StudyInputs.of(year, history)
        study = inputs.finished() if inputs else None
        if study or not inputs:
            current = history.latest(CapacityDetermined, key=year.key)
            forecasts = retailer_forecasts(history, year.name)
            yield from determination(year, study, forecasts).succeeding(current)
