"""Released names, kept for scripts. Nothing in the product imports this."""

from second_skin.pipeline.codes import LiveSolver, Solution, solve_codes, solve_codes_and_body
from second_skin.pipeline.codes import LiveSolver as live_solver
from second_skin.pipeline.fusion import METHODS
from second_skin.sensors.optical.performer_fit import calibrate_t_pose, calibrate_warm_up

__all__ = [
    "METHODS",
    "LiveSolver",
    "Solution",
    "calibrate_t_pose",
    "calibrate_warm_up",
    "live_solver",
    "solve_codes",
    "solve_codes_and_body",
]
