"""The child process in which the daemon plans, and the daemon's side of it."""

from supervisor.planning.worker.client import Planner, PlannerError

__all__ = ["Planner", "PlannerError"]
