# ---
# jupyter:
#   jupytext:
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#       jupytext_version: 1.19.8
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Velocity analysis by optimisation (Fowler 1985)
#
# Can a computer find interval velocities without anyone picking anything? Fowler's answer is to migrate the
# line at many constant velocities, and then to adjust an interval velocity model until the image that it
# selects from those migrations is as strong as it can be. We build the method for velocity that varies with
# depth, and then for velocity that also varies along the line.
#
# > P. Fowler, *Migration velocity analysis by optimization: linear theory*, Stanford Exploration Project
# > report SEP-44, 1–20, 1985.
#
# The paper is all theory: it has one diagram and no example. Every model and survey below is therefore
# assumed, and the claims test what the paper expected. Equations keep their original numbers. Units are km
# and s; $w$ is migration slowness, $m$ interval slowness and $\tau$ two-way time.

# %% tags=["parameters"]
seed = 1
noise = 0.1  # rms of the noise over the peak of a reflection (assumed)
start_velocity = 2.15  # km/s, a constant starting model (assumed)
vertical_penalty = 300.0  # ε of equation 26 (assumed)

# %% tags=["setup"]
import numpy as np

from mvalib import compendium, inversion, io, operators
from mvalib.experiments import ascent
from mvalib.viz import widgets

paper = compendium.Paper("fowler1985")
experiment = ascent.GradientLine(compendium.load("fowler1985/gradient.toml"), noise=noise, seed=seed)
panel = experiment.panel("envelope")
truth = experiment.truth(panel.time)

# %% [markdown]
# ## The objective
#
# Our line crosses six beds, some of them dipping or folded, in a velocity $1.8 + 0.5\,z$ km/s. Prestack time
# migration at a constant slowness $w$ sharpens only the beds for which $w$ is right
# ([Fowler 1988](../fowler1988/fowler1988.ipynb) shows how these migrations are made). A measure $E$ of
# strength removes the wavelet's zero crossings. The paper offers two: the squared amplitude averaged over a
# short window, and the envelope. A slowness function then has a score,
#
# $$Q(\mathbf w) = \sum_i \sum_j E\big(w(y_i, \tau_j),\, y_i,\, \tau_j\big). \tag{1}$$
#
# Dip would push the peaks of a stacking spectrum to the right. Here they sit on the true rms velocity.

# %%
on_truth = inversion.objective(panel, truth.migration_velocity)
beside = [inversion.objective(panel, factor * truth.migration_velocity) for factor in (0.95, 1.05)]
paper.figure(
    "energy",
    ascent.plot_measures(experiment),
    "Each constant velocity focuses different beds (top). Both measures of energy, averaged over the middle "
    "of the line, peak along the true rms velocity (bottom).",
    numbers={"objective": [on_truth, *beside]},
)
paper.claim("Q falls when the true velocity is changed by 5 % (ratio)", max(beside) / on_truth, at_most=0.85)

# %% [markdown]
# ## From interval to migration slowness
#
# The unknown is the interval slowness, since that is where we know what is plausible. When velocity depends
# only on depth, the migration slowness is taken to be the rms average of the layers above:
#
# $$w_j(\mathbf m) = \left[\frac{\tau_j}{\sum_{i \le j} (\tau_i - \tau_{i-1}) / m_i^2}\right]^{1/2}, \tag{2}$$
#
# $$G_{jp} = \frac{\partial w_j}{\partial m_p} = \frac{\tau_p - \tau_{p-1}}{\tau_j}
#   \left[\frac{w_j}{m_p}\right]^3 \quad \text{for } p \le j, \text{ and } 0 \text{ below}. \tag{3}$$
#
# **Corrected.** Our copy of the paper has the exponent $1/\epsilon$ in equation 2, and divides by $\tau_p$
# in equation 3. Scaling every $m_p$ must scale $w_j$ alike, so $\mathbf{Gm} = \mathbf w$, which holds only
# for the form above.

# %%
slowness = 1 / inversion.rms_velocity(truth.interval_velocity).values
mismatch = np.abs(
    operators.rms_operator(truth.interval_velocity) @ (1 / truth.interval_velocity.values) / slowness - 1
)
paper.claim("The corrected equation 3 satisfies G m = w", round(mismatch.max(), 12), at_most=1e-10)

# %% [markdown]
# ## Climbing
#
# One iteration reads the slope $\nabla_w Q$ off the panel, carries it back to the layers as
# $\nabla_m Q = \mathbf G^T \nabla_w Q$, and searches for the step $\alpha$ that maximises
# $Q[\mathbf w + \alpha\, \mathbf G \nabla_m Q]$. Reflections say nothing about the layers between them, so
# the paper subtracts a penalty on roughness along the line and with depth:
#
# $$Q(\mathbf m) = \sum_{i,j} E\big(w_{ij}(\mathbf m), y_i, \tau_j\big)
#   - \mathbf m^T \big(\beta\, \mathbf D_x^T \mathbf D_x + \epsilon\, \mathbf D_z^T \mathbf D_z\big)\, \mathbf m.
#   \tag{26}$$
#
# Try it. Drag the interval velocity and watch $Q$ and the image, or let the optimiser take a step.

# %% tags=["widget"]
widgets.explore_ascent(experiment.cube, start=start_velocity, truth=truth.interval_velocity)

# %% [markdown]
# ### Steepest ascent and conjugate gradients
#
# The printed algorithm is steepest ascent, which zigzags. The paper expects much faster convergence from
# Partan, which adds a second search along the line from the model before last. We recompute $\mathbf w$ from
# equation 2 after each step, where the paper updates it linearly.

# %%
climbs = {
    label: inversion.maximize_energy(
        panel, start_velocity, method=method, iterations=3000, vertical_penalty=vertical_penalty
    )
    for label, method in (("Steepest ascent", "steepest"), ("Partan", "partan"))
}
summit = float(climbs["Partan"].objective[-1])
steps = [int((climb.objective < 0.999 * summit).sum()) for climb in climbs.values()]
paper.figure(
    "convergence",
    ascent.plot_convergence(climbs),
    "Both methods approach the same maximum from the same constant start, Partan in far fewer iterations.",
    numbers={"summit": summit},
)
paper.claim("Steepest ascent needs many times Partan's iterations (ratio)", steps[0] / steps[1], at_least=5)

# %% [markdown]
# ### A poor start, and the penalty
#
# A gradient feels only the peaks that it touches. Started at the velocity of water, the function never finds
# the reflections. Blurring the panel over slowness, and then less and less, lets it feel
# them all. Without the penalty it still threads the peaks, but with interval velocities that no rock has.

# %%
blurs = (0.08, 0.04, 0.02, 0.0)  # s/km
options = {"iterations": 100, "vertical_penalty": vertical_penalty}
slow = 1.5  # km/s
results = {
    "Slow start": inversion.maximize_energy(panel, slow, **options),
    "Slow start, blurred first": inversion.maximize_energy(panel, slow, smoothing=blurs, **options),
    "Blurred, no penalty": inversion.maximize_energy(panel, slow, smoothing=blurs, iterations=100),
}
trapped, rescued, rough = results.values()
paper.figure(
    "ascents",
    ascent.plot_ascents(experiment, results),
    "The ascent needs both aids: blurring to reach the peaks, and the penalty to fill the gaps sensibly.",
    numbers={"rescued": rescued.interval_velocity.values[::12]},
)
paper.claim("A start at 1.5 km/s is trapped (rms velocity error, %)", experiment.error(trapped), at_least=5)
paper.claim("Blurring the panel rescues it (rms velocity error, %)", experiment.error(rescued), at_most=0.5)
paper.claim(
    "Without the penalty, interval velocity is wild (error, %)",
    experiment.error(rough, "interval_velocity"),
    at_least=10,
)

# %% [markdown]
# The paper left open which measure of energy is better. On this line there is little to choose.

# %%
squared = inversion.maximize_energy(experiment.panel("energy"), slow, smoothing=blurs, **options)
for name, result in (("envelope", rescued), ("smoothed energy", squared)):
    error = experiment.error(result, "interval_velocity")
    paper.claim(f"The {name} gives interval velocity within 2 % (error, %)", error, at_most=2)

# %% [markdown]
# ### With nothing left to choose
#
# `analyze_rms`, which `mvalib analyze` runs, is this method at every midpoint at once, with the choices taken
# from the data. It goes beyond the paper in three ways. It scales $E$ by the noise, so that one penalty
# suits all data. It preconditions the ascent. And it allows for the fact that long offsets and dips in
# layered ground focus at a slightly higher velocity than the rms.

# %%
automatic = inversion.analyze_rms(io.condition(experiment.line))
middle = automatic.sel(midpoint=slice(0.8, 2.4))
errors = [experiment.error(middle, name) for name in ("migration_velocity", "interval_velocity")]
paper.figure(
    "automatic",
    ascent.plot_result(experiment, automatic),
    "The automatic result. Interval velocity is close to the truth down to the last reflection, and is an "
    "extrapolation below it.",
    numbers={"interval_velocity": middle.interval_velocity.mean("midpoint").values[::60]},
    rtol=3e-3,
)
paper.claim("With no choices made, rms velocity is within 0.5 % (error, %)", errors[0], at_most=0.5)
paper.claim("With no choices made, interval velocity is within 2 % (error, %)", errors[1], at_most=2)

# %%
paper.finish()
