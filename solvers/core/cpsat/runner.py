"""Runs CP-SAT on its own thread, so that the calling thread can stop it and receive its solutions."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Generic

from ortools.sat.python import cp_model

from solvers.core.cpsat.model import Found, SchedulingModel

POLL_S = 0.02
TIDYING_WORK = 0.5  # in CP-SAT's deterministic seconds


class _LatestSolution(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.latest: deque[list[int]] = deque(maxlen=1)

    def on_solution_callback(self) -> None:
        self.latest.append(list(self.response_proto.solution))


class Search(Generic[Found]):
    def __init__(
        self,
        model: SchedulingModel[Found],
        deadline: float,
        seed: int,
        workers: int,
        should_stop: Callable[[], bool] | None,
        on_solution: Callable[[Found], None] | None,
    ) -> None:
        self.best: Found | None = None
        self._model: SchedulingModel[Found] = model
        self._deadline = deadline
        self._seed = seed
        self._workers = workers
        self._should_stop = should_stop
        self._on_solution: Callable[[Found], None] | None = on_solution

    def run(self, work_limit: float | None) -> int | None:
        """Returns a lower bound on the model's objective, or `None` if it has no solution."""
        solver, callback = self._solver(work_limit), _LatestSolution()
        with ThreadPoolExecutor(1, "cp-sat") as pool:
            running = pool.submit(solver.solve, self._model.cp, callback if self._on_solution else None)
            try:
                while wait([running], POLL_S).not_done and not (self._should_stop and self._should_stop()):
                    if callback.latest:
                        self._offer(callback.latest.pop())
            finally:
                while not running.done():  # a request made before the search has begun is lost
                    solver.stop_search()
                    wait([running], POLL_S)
        status = running.result()
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()}")
        if status == cp_model.INFEASIBLE:
            return None
        if status != cp_model.UNKNOWN:
            self._offer(list(solver.response_proto.solution))
        if status == cp_model.OPTIMAL:
            return int(solver.response_proto.inner_objective_lower_bound)
        return math.ceil(solver.best_objective_bound * (1 - 1e-12))  # a float, which may have rounded up

    def reduce_changes(self, bound: int, work_limit: float | None) -> None:
        """If the best value is proven, spends a little more on the fewest changes at that value."""
        if self.best is not None and self.best.value == bound and self.best.changes:
            self._model.minimise_changes(bound)
            self._model.start_from(self.best)
            self.run(TIDYING_WORK if work_limit is None else min(TIDYING_WORK, work_limit))

    def _solver(self, work_limit: float | None) -> cp_model.CpSolver:
        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.max_time_in_seconds = max(0.0, self._deadline - time.monotonic())
        if work_limit is not None:
            parameters.max_deterministic_time = work_limit
        parameters.random_seed = self._seed % (1 << 31)
        parameters.num_workers = self._workers
        parameters.catch_sigint_signal = False
        # Deeper presolving costs these models more time than it saves.
        parameters.symmetry_level = 0
        parameters.cp_model_probing_level = 0
        parameters.max_presolve_iterations = 1
        # These local searches can crash the process, on an all-different constraint that presolve has made.
        parameters.use_feasibility_jump = False
        parameters.ignore_subsolvers.append("ls*")
        self._model.tune(parameters)
        return solver

    def _offer(self, values: list[int]) -> None:
        found = self._model.solution(values)
        if self.best is None or (found.value, found.changes) < (self.best.value, self.best.changes):
            self.best = found
            if self._on_solution is not None:
                self._on_solution(found)
