"""Runs Siconos under the system's Python, where Debian's python3-siconos puts it.

siconos_worker.py gauss-seidel PROBLEM.dat ANSWER.npz
siconos_worker.py lemke PROBLEM.npz ANSWER.npz
"""

import sys
import time

import numpy as np
from siconos import numerics

REPEAT_SECONDS, MAX_REPEATS = 0.2, 30

if __name__ == "__main__":
    method, source, target = sys.argv[1:]
    if method == "lemke":
        data = np.load(source)
        problem, size = numerics.LCP(data["M"], data["q"]), data["q"].size
        solver, driver = numerics.SICONOS_LCP_LEMKE, numerics.linearComplementarity_driver
    else:
        problem = numerics.frictionContact_new_from_filename(source)
        size = problem.dimension * problem.numberOfContacts
        solver, driver = numerics.SICONOS_FRICTION_3D_NSGS, numerics.fc3d_driver
        if problem.dimension == 2:
            solver, driver = numerics.SICONOS_FRICTION_2D_NSGS, numerics.fc2d_driver
    times = []
    # As conelcp's own, a quick solve by sweeps is repeated and its best time kept.
    while len(times) < (1 if method == "lemke" else MAX_REPEATS) and sum(times) < REPEAT_SECONDS:
        options, x, slack = numerics.SolverOptions(solver), np.zeros(size), np.zeros(size)
        if method != "lemke":
            options.iparam[0], options.dparam[0] = 10**8, 1e-8
        started = time.perf_counter()
        driver(problem, x, slack, options)
        times.append(time.perf_counter() - started)
    np.savez(target, x=x, seconds=min(times))
