"""Graded assignments, for which each student gets a simulated catalog of their own."""

from etasbook.teaching.assignments.handling import hand_in, hand_out, mark
from etasbook.teaching.assignments.tasks import ASSIGNMENTS, Task, task_for

__all__ = ["ASSIGNMENTS", "Task", "hand_in", "hand_out", "mark", "task_for"]
