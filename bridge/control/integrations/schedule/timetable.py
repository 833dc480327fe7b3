"""The timetable's names, for the schedule's other modules. It is in the plan, where `doctor` can reach it."""

from bridge.plan.timetable import YEAR_DAYS, Change, Timetable, Window

__all__ = ["YEAR_DAYS", "Change", "Timetable", "Window"]
