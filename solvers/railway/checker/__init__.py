from solvers.railway.checker.conflict import Conflict

__all__ = ["Conflict"]
