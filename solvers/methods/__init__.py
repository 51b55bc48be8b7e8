"""The named solvers."""

from solvers.methods.auto import auto
from solvers.methods.exact import exact
from solvers.methods.fcfs import fcfs
from solvers.methods.keep_order import keep_order
from solvers.methods.task import Method

METHODS: dict[str, Method] = {"auto": auto, "keep_order": keep_order, "fcfs": fcfs, "exact": exact}
