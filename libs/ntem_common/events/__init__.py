"""The events that join the services, one module for each writer."""

from ntem_common.events.base import ALWAYS, Dated, DayEvent, Event, Span, Topic, Versioned

__all__ = ["ALWAYS", "Dated", "DayEvent", "Event", "Span", "Topic", "Versioned"]
