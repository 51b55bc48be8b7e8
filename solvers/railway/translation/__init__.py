"""From a situation to the core's problem, and from the core's solution to a plan.

Calls fall into a few hundred shapes, however large the timetable. Each shape's operations are worked out
once (`shapes`), on the resources that stand for the rules (`resources`), and then stamped out for every call
of that shape with whole-array steps (`stamping`).
"""

from solvers.railway.translation.stamping import Translation, translate

__all__ = ["Translation", "translate"]
