"""Moves a MuJoCo model with conelcp's forces, and plots its slip beside MuJoCo's own.

A box rests on a slope that is too gentle for it to slide, while its lid falls shut against a limit
and dry friction. MuJoCo's soft contacts let it creep downhill. Under Coulomb's law it stays.
MuJoCo finds the contacts in both runs. This needs the [mujoco] and [plot] extras.
"""

import sys
from pathlib import Path

import mujoco
import numpy as np
from numpy.typing import NDArray

from conelcp.contact import FrictionSolver, GlobalFrictionProblem

Array = NDArray[np.float64]
# The slope is 20°, by way of gravity.
SCENE = """
<mujoco>
  <option timestep="0.002" gravity="3.355 0 -9.218" cone="elliptic" jacobian="dense"/>
  <default><geom friction="0.6"/></default>
  <worldbody>
    <geom type="plane" size="1 1 1"/>
    <body pos="0 0 0.05">
      <freejoint/>
      <geom type="box" size="0.1 0.1 0.05" mass="2"/>
      <body pos="0 -0.1 0.06" euler="50 0 0">
        <joint axis="1 0 0" range="-50 40" frictionloss="0.02"/>
        <geom type="box" pos="0 0.1 0" size="0.1 0.1 0.005" mass="0.1"/>
      </body>
    </body>
  </worldbody>
</mujoco>
"""
# Contacts and limits are found this far ahead, so that a step can stop at them.
MARGIN, JOINT_MARGIN = 1e-3, 0.05
# The share of a penetration, or of a joint's drift, that one step removes.
CORRECTION = 0.2


def time_step(model: mujoco.MjModel, data: mujoco.MjData) -> tuple[GlobalFrictionProblem, list]:
    """The impulses of the next step as a problem, and an id for each row and contact.

    MuJoCo orders its rows as we do: equalities, dry friction, limits, and then contacts, which
    must all have the same `condim`.
    """
    h, rows = model.opt.timestep, data.ne + data.nf + data.nl
    M = np.empty((model.nv, model.nv))
    for column, unit in zip(M, np.eye(model.nv), strict=True):
        mujoco.mj_mulM(model, data, column, unit)
    H, f = data.efc_J.reshape(data.nefc, model.nv).T.copy(), M @ data.qvel + h * data.qfrc_smooth

    gap = data.efc_pos  # zero for friction
    is_open = (gap > 0) & (np.arange(data.nefc) >= data.ne)
    w = np.where(is_open, gap, CORRECTION * gap) / h
    dry = h * data.efc_frictionloss[data.ne : data.ne + data.nf]
    lower = np.concatenate([np.full(data.ne, -np.inf), -dry, np.zeros(data.nl)])
    upper = np.concatenate([np.full(data.ne, np.inf), dry, np.full(data.nl, np.inf)])

    used = data.contact.efc_address >= 0
    mu = data.contact.friction[used, : data.contact.dim.max(initial=3) - 1]
    ids = [*zip(data.efc_type[:rows], data.efc_id[:rows], strict=True)]
    ids += map(tuple, data.contact.geom[used])
    w[rows:].reshape(len(mu), mu.shape[1] + 1)[:, 1:] = 0
    return GlobalFrictionProblem(M, H, f, w, mu, lower=lower, upper=upper), ids


def moved_by_conelcp(steps: int, scene: str = SCENE) -> Array:
    """The model's positions after each step."""
    model, solver, positions = mujoco.MjModel.from_xml_string(scene), FrictionSolver(), []
    model.geom_margin[:], model.jnt_margin[:] = MARGIN / 2, JOINT_MARGIN
    model.opt.iterations = 0  # MuJoCo's own forces are not needed
    data = mujoco.MjData(model)
    for _ in range(steps):
        mujoco.mj_forward(model, data)
        result = solver.solve(*time_step(model, data))
        if result.status != "solved":
            raise RuntimeError(result.message)
        data.qvel[:] = result.v
        mujoco.mj_integratePos(model, data.qpos, data.qvel, model.opt.timestep)
        positions.append(data.qpos.copy())
    return np.array(positions)


def moved_by_mujoco(steps: int, scene: str = SCENE) -> Array:
    model, positions = mujoco.MjModel.from_xml_string(scene), []
    data = mujoco.MjData(model)
    for _ in range(steps):
        mujoco.mj_step(model, data)
        positions.append(data.qpos.copy())
    return np.array(positions)


def draw(runs: dict[str, Array], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 3), layout="constrained")
    axes, h = figure.subplots(), mujoco.MjModel.from_xml_string(SCENE).opt.timestep
    for name, positions in runs.items():
        axes.plot(h * np.arange(1, len(positions) + 1), 1e3 * positions[:, 0], label=name)
    axes.set(xlabel="time, s", ylabel="slip down the slope, mm")
    axes.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    runs = {"MuJoCo": moved_by_mujoco(1500), "conelcp": moved_by_conelcp(1500)}
    for name, positions in runs.items():
        print(f"{name}: the box has slipped {1e3 * positions[-1, 0]:.2g} mm")
    draw(runs, Path(sys.argv[1] if sys.argv[1:] else "slip.png"))
