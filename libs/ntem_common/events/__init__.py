"""The events that join the services, one module for each writer.

To add an event:

1. Define it in this package. Subclass `DayEvent` for one trading day, `Dated` for standing data, or
   `Versioned` for a figure that corrections replace.
2. Yield it from a command or a calculation, and declare it in `writes`. Readers declare it in
   `reads`.
3. Give a command a route, and list its roles in `tests/api/roles.py`. Say whose its rows are in
   `ntem_common/runtime/visibility.py`, and who is told of it in `ntem_notifications/rules/feed.py`.
4. Run `make contracts`, and add the event to one of `tests/compatibility/record*.py`.

For example:

    class FuelReported(DayEvent):
        topic = Topic.OFFERS
        participant: Code
        hours: int

        @property
        def key(self) -> str:
            return self.participant

    def report_fuel(context: Context, report: FuelReported) -> Iterator[Event]:
        context.actor.must_act_for(report.participant)
        if context.history.latest(FuelReported, report.day, report.key) != report:
            yield report
"""

from ntem_common.events.base import ALWAYS, Dated, DayEvent, Event, Span, Topic, Versioned

__all__ = ["ALWAYS", "Dated", "DayEvent", "Event", "Span", "Topic", "Versioned"]
