"""Before and during a trading day: offers, outages and instructions."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from pathlib import Path

from ntem_client import models
from ntem_client.session import Routes, segment
from ntem_common.answers import Receipt
from ntem_common.events import dispatch
from ntem_common.events.outages import OutageRecorded
from ntem_common.market.costs import Costs


class Offers(Routes):
    """Costs are for the NTEM's rule sets, and generator offers for the I-NTEM's."""

    def submit_costs(self, unit: str, day: date, costs: Costs, cause: str | None = None) -> Receipt:
        """After gate closure it needs a `cause`."""
        submission = {"unit": unit, "trading_day": day, "costs": costs, "cause": cause}
        return self._session.post("offers/submissions", submission)

    def submit_costs_together(
        self, day: date | None, costs: Mapping[str, Costs], cause: str | None = None
    ) -> Receipt:
        """By unit: all of them, or none. Without a day they are the units' defaults."""
        submissions = [
            {"unit": unit, "trading_day": day, "costs": each, "cause": cause}
            for unit, each in costs.items()
        ]
        return self._session.post("offers/submissions/batch", {"submissions": submissions})

    def submit_default_costs(self, unit: str, costs: Costs) -> Receipt:
        return self._session.post("offers/submissions", {"unit": unit, "costs": costs})

    def costs(self, day: date) -> models.DayOfOffers:
        return self._session.get(models.DayOfOffers, f"offers/days/{day}")

    def cost_reviews(
        self, day: date | None = None, last_day: date | None = None
    ) -> Iterator[models.CostReview]:
        """The submissions above their reference, and where each stands with the regulator."""
        path = "offers/cost-reviews"
        return self._session.pages(models.CostReview, path, day=day, last_day=last_day)

    def review_costs(self, review: models.CostReview, approved: bool, reason: str) -> Receipt:
        """For the regulator."""
        about = review.model_dump(include={"unit", "trading_day", "version"})
        decision = about | {"approved": approved, "reason": reason}
        return self._session.post("offers/cost-reviews", decision)

    def references(self, day: date | None = None) -> Iterator[models.UnitReference]:
        return self._session.pages(models.UnitReference, "offers/references", day=day)

    def record_reference(
        self, unit: str, costs: Costs, reason: str, first_day: date | None = None
    ) -> Receipt:
        """For the regulator. Without `first_day`, it is from tomorrow."""
        reference = {"unit": unit, "costs": costs, "reason": reason, "first_day": first_day}
        return self._session.post("offers/references", reference)

    def submit_offer(self, offer: models.OfferSubmission) -> Receipt:
        return self._session.post("offers/generator-offers", offer)

    def submit_workbook(
        self, file: Path, cause: str | None = None, default: bool = False
    ) -> Receipt:
        """A refusal's faults are placed at their cells."""
        return self._session.upload(Receipt, "offers/workbooks", file, cause=cause, default=default)

    def give_notice(self, participant: str, day: date, details: str) -> Receipt:
        """Out of hours: a Revised Offer will follow, to count from now."""
        notice = {"participant": participant, "trading_day": day, "details": details}
        return self._session.post("offers/notices", notice)

    def generator_offers(self, day: date) -> models.DayOfGeneratorOffers:
        return self._session.get(models.DayOfGeneratorOffers, f"offers/days/{day}/generator-offers")

    def template(self) -> bytes:
        """The blank workbook."""
        return self._session.download("offers/template")


class Outages(Routes):
    def request(self, outage: models.OutageRequest) -> Receipt:
        """Ask for an outage or a test. The same reference again amends the request."""
        return self._session.post("standing/outages", outage)

    def withdraw(self, reference: str, reason: str | None = None) -> Receipt:
        path = f"standing/outages/{segment(reference)}/withdrawal"
        return self._session.post(path, {"reason": reason})

    def requests(self) -> Iterator[OutageRecorded]:
        return self._session.pages(OutageRecorded, "standing/outages")


class Dispatch(Routes):
    """Each answer covers only the caller's own units."""

    def schedule(self, day: date) -> dict[str, dispatch.UnitPlan]:
        """The latest pre-dispatch, by unit."""
        return self._session.get(dict[str, dispatch.UnitPlan], f"dispatch/days/{day}/schedule")

    def instructions(self, day: date) -> Iterator[dispatch.DispatchInstructed]:
        return self._session.pages(dispatch.DispatchInstructed, f"dispatch/days/{day}/instructions")

    def security(self, day: date) -> Iterator[models.IntervalSecurity]:
        """Each interval's worst contingency and margin. For market bodies."""
        return self._session.pages(models.IntervalSecurity, f"dispatch/days/{day}/security")

    def unacknowledged(self, day: date) -> list[models.Unacknowledged]:
        """Read whole, since acknowledging them while paging would shift the pages."""
        return list(
            self._session.pages(models.Unacknowledged, f"dispatch/days/{day}/unacknowledged")
        )

    def acknowledge(self, day: date, waiting: models.Unacknowledged) -> Receipt:
        return self._session.post("dispatch/acknowledgements", _received(day, waiting))

    def acknowledge_together(self, day: date, waiting: Iterable[models.Unacknowledged]) -> Receipt:
        """Up to 1,000: all of them, or none."""
        received = {"acknowledgements": [_received(day, each) for each in waiting]}
        return self._session.post("dispatch/acknowledgements/batch", received)

    def cannot_comply(self, answer: dispatch.ComplianceFailed) -> Receipt:
        return self._session.post("dispatch/cannot-comply", answer)

    def report_trip(self, trip: dispatch.UnitTripped) -> Receipt:
        """The same again, with an `end`, when the unit is back."""
        return self._session.post("dispatch/trips", trip)

    def log(self, day: date) -> Iterator[dispatch.DispatchLogged]:
        return self._session.pages(dispatch.DispatchLogged, f"dispatch/days/{day}/log")


def _received(day: date, waiting: models.Unacknowledged) -> dispatch.InstructionAcknowledged:
    return dispatch.InstructionAcknowledged(
        day=day, interval=waiting.interval, unit=waiting.instruction.unit, version=waiting.version
    )
