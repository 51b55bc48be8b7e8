"""The named solvers."""

from solvers.methods.auto import auto
from solvers.methods.exact import exact
from solvers.methods.fcfs import fcfs
from solvers.methods.keep_order import keep_order
from solvers.methods.ordinal import ordinal
from solvers.methods.swarms import cfa, firefly, mopso
from solvers.methods.task import Method

SWARMS: dict[str, Method] = {"cfa": cfa, "firefly": firefly, "mopso": mopso}
METHODS: dict[str, Method] = {"auto": auto, "keep_order": keep_order, "fcfs": fcfs, "exact": exact}
METHODS |= SWARMS | {"ordinal": ordinal}
