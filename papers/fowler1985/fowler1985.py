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

from mvalib import compendium, imaging, inversion, io, operators
from mvalib.experiments import ascent, lateral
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
#   - \mathbf m^T \big(\beta\, \mathbf D_x^T \mathbf D_x + \epsilon\, \mathbf D_z^T \mathbf D_z\big)\,
#   \mathbf m. \tag{26}$$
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

# %% [markdown]
# ## Velocity that varies along the line
#
# Once velocity changes within a cable length, migration slowness is no longer an average of what lies above.
# The objective stays, but $\mathbf G$ must be found afresh. The paper does that for a point diffractor, whose
# times over midpoint $y$ and half offset $h$ form a pyramid:
#
# $$t = \sqrt{T^2 + W^2 (y - h - Y)^2} + \sqrt{T^2 + W^2 (y + h - Y)^2}. \tag{7}$$
#
# **Corrected.** The paper calls $T$ the zero-offset time, but equation 7 needs the one-way time $\tau/2$.
#
# ### Appendix A: fitting the pyramid
#
# An anomaly delays some of the rays, and migration then focuses best at the $(W, T, Y)$ whose pyramid fits
# the delayed times best. With $\mathbf j = (t_W, t_T, t_Y)$, the derivatives of equation 7, the fit is
#
# $$\begin{bmatrix} \Delta W \\ \Delta T \\ \Delta Y \end{bmatrix}
#   = \Big(\sum_{i,k} \mathbf j_{ik}\, \mathbf j_{ik}^T\Big)^{-1} \sum_{i,k} \mathbf j_{ik}\, \Delta t_{ik}
#   = \frac{1}{D} \sum_{i,k} \begin{bmatrix} A_{ik} \\ B_{ik} \\ C_{ik} \end{bmatrix} \Delta t_{ik}.
#   \tag{A4}$$
#
# Equations A5 to A8 write out that $3 \times 3$ inverse by cofactors. Our anomaly is 5 % fast, and lies
# halfway up to the surface and a little to the right of the diffractor.

# %%
lens = lateral.Lens(**compendium.load("fowler1985/diffractors.toml"))
diffractor = (2.7, 2.0)
figure, fitted, predicted = lateral.fit_one_pyramid(lens, diffractor)
paper.figure(
    "pyramid_fit",
    figure,
    "Two offsets of a diffractor's pyramid (left). The anomaly advances the rays that cross it, and the best "
    "pyramid follows only the broad part of that (right).",
    numbers={"fitted": fitted, "predicted": predicted},
)

# %% [markdown]
# ### Appendix B: the Green functions
#
# By Fermat's principle, a delay is the anomaly integrated along the unperturbed, straight ray (equation 15).
# Of all the rays from the diffractor only one passes $(x_a, z_a)$, and it emerges at $\xi$:
#
# $$\gamma = \frac{z_d}{z_d - z_a} = \frac{T}{T - w z_a}, \qquad \xi = y_d + \gamma\, (x_a - y_d). \tag{24}$$
#
# It is one leg of every trace with a shot or a geophone at $\xi$, so the sum over midpoints collapses:
#
# $$G_W = \frac{\gamma}{D\, \Delta y} \sqrt{1 + \frac{(\xi - y_d)^2}{z_d^2}}\;
#   \sum_k \big[A(\xi + h_k, h_k) + A(\xi - h_k, h_k)\big]. \tag{23}$$
#
# $G_T$ and $G_Y$ have $B$ and $C$ in place of $A$. **Corrected.** The paper has
# $\gamma = w\tau/(w\tau - z_a)$, which has the wrong units; $\gamma x_a$ for $\xi$, which holds only for a
# diffractor at $x = 0$; and no midpoint interval $\Delta y$.

# %%
paper.figure(
    "fig01",
    lateral.plot_rays(midpoint=1.3, half_offset=0.6, depth=2.0, anomaly_depth=1.0),
    "The rays of one trace from a diffractor in constant slowness. At the anomaly's depth they lie μ = h/γ "
    "on either side of y′.",
    numbers={"gamma": operators.offset_ratio([0, 2], [0.5, 0.5], 2.0, 1.0)},
)
text = "The corrected Green functions predict the nonlinear fit's W, T and Y (largest error, %)"
paper.claim(text, 100 * np.abs(predicted / fitted - 1).max(), at_most=3)

# %% [markdown]
# ### Equation 25: the change at a fixed place in the image
#
# Those kernels follow one diffractor, whose image moves. The objective is read at fixed $(y, \tau)$, where
# another diffractor takes its place, so the slopes of the present $w$ enter:
#
# $$\mathbf G = \mathbf G_W - \frac{\partial w}{\partial T}\, \mathbf G_T
#   - \frac{\partial w}{\partial y}\, \mathbf G_Y. \tag{25}$$
#
# Most of $\mathbf G$ is zero: all that lies below the diffractor, and all that only rays longer than the
# record would cross. **Corrected.** With $a = t_{max}/2w$, the second limit is $|x_a - x_d| \le R/\gamma$,
# where $R$ is the largest value of $h + a\sqrt{1 - z_d^2/(a^2 - h^2)}$ over the recorded offsets.

# %%
figure, kernels = lateral.plot_pyramid_kernels(lens, diffractor, slopes=(-0.12, 0.02))
top = kernels.G.isel(z=0)
reach = float(abs(top.x[top != 0] - diffractor[0]).max())
paper.figure(
    "green_functions",
    figure,
    "The three Green functions of a diffractor 2 km down, and their sum for ∂w/∂T = −0.12 /km and ∂w/∂y = "
    "0.02 s/km². A slow anomaly straight above the diffractor lowers W. The record's length cuts off the "
    "flanks.",
    numbers={"G_W": kernels.G_W.values[150:451:50, 50], "reach": reach},
)
paper.claim("A 3 s record limits G to R = 2.71 km at the surface (km)", reach, expected=2.71, tolerance=0.03)

# %% [markdown]
# ### The algorithm
#
# The ascent is now the same as before, at all midpoints at once. As the paper suggests, we subsample the
# grids (rows of $\mathbf G$ every 0.2 km and 0.2 s, a model node every 0.1 km) and keep each $\mathbf G$ for
# several steps. Smoothing the gradient over 0.3 km stands in for the penalties of equation 26.
#
# To test the theory alone, the first energy is ideal. Diffractors fill the earth, and $E$ is a Gaussian peak
# at the slowness that fits each one's bent-ray times. The paper conjectures that the ascent would still
# converge without $\mathbf G_T$ and $\mathbf G_Y$, but to a systematically distorted model.

# %%
ideal = lens.but(midpoints=[0, 6, 61], half_offsets=[0, 0.5, 6])
peaks = ideal.ideal_panel()
runs = {
    "Whole G": ideal.ascend(peaks),
    "Without G_T and G_Y": ideal.ascend(peaks, drop=("tau", "y")),
    "One G throughout": ideal.ascend(peaks, reuse=20),
}
whole, dropped, reused = (ideal.recovery(run.depth_velocity) for run in runs.values())
paper.figure(
    "lateral_ascent",
    lateral.plot_recoveries(ideal, {name: run.depth_velocity for name, run in runs.items()}),
    "Twenty steps from a constant start, with ideal energy. G is renewed every five steps, except on the "
    "right.",
    numbers={"whole": whole, "dropped": dropped, "reused": reused},
    rtol=0.02,
)
gains = [float(run.objective[-1] - run.objective[0]) for run in runs.values()]
paper.claim("The two-dimensional ascent finds the anomaly (correlation)", whole.correlation, at_least=0.85)
paper.claim("One G serves for all twenty steps (correlation)", reused.correlation, at_least=0.85)
text = "Without G_T and G_Y the ascent still converges (gain in Q over that with them)"
paper.claim(text, gains[1] / gains[0], expected=1, tolerance=0.02)
text = "From a constant start, dropping them does no harm (model error over that with them)"
paper.claim(text, dropped.error / whole.error, at_most=1.05)

# %% [markdown]
# So the ascent converges, but there is no distortion. In a constant background the slopes of $w$ come from
# the anomaly itself, and the two terms are of second order, like others that a linear theory neglects. They
# are of first order where velocity grows with depth. To see that apart from the error of straight rays, we
# take flat beds and the operator for $v(z)$ of [Fowler 1988](../fowler1988/fowler1988.ipynb), and start 3 %
# too slow.

# %%
layers = ideal.but(gradient=0.6, z=[0, 4.5, 91])
too_slow = 0.97 * layers.background()
settings = {
    "scatterers": "beds",
    "data_spacing": (0.5, 0.15),
    "model_spacing": (0.25, 0.1),
    "smoothing": (20, 0.5),
}
runs = {
    name: layers.ascend(layers.layered_panel(), too_slow, drop=drop, **settings)
    for name, drop in (("Whole G", ()), ("Without G_T and G_Y", ("tau", "y")))
}
figure, bias = lateral.plot_profiles(layers, too_slow, runs)
paper.figure(
    "dropped_terms",
    figure,
    "In v = 2 + 0.6 z both ascents reach the peaks. Without G_T the model overshoots, by more with depth, "
    "because nothing tells it that a faster model also moves each bed to an earlier time.",
    numbers={"bias": bias},
    rtol=0.02,
)
paper.claim("In a gradient, the whole G removes a 3 % error (mean error left, %)", abs(bias[0]), at_most=0.2)
paper.claim("In a gradient, dropping G_T distorts the model (mean error left, %)", bias[1], at_least=0.5)

# %% [markdown]
# ### Real energy
#
# The paper assumes that migrated energy peaks at the slowness of the best pyramid. We now migrate the
# waveforms of 91 scattered diffractors. Migration moves energy about and makes none, so a sum of squares
# hardly cares whether a diffraction collapses, and a sum of envelopes prefers it spread out. Neither of the
# paper's measures works here. A higher power of the envelope rewards focusing, and does.

# %%
envelope = imaging.energy(lens.migrations(lens.diffraction_line(seed)))
runs = {f"Envelope to the power {n}": lens.ascend(envelope**n).depth_velocity for n in (1, 2, 4)}
found = [lens.recovery(velocity).correlation for velocity in runs.values()]
paper.figure(
    "diffraction_energy",
    lateral.plot_recoveries(lens, runs),
    "The same ascent on migrated diffractions, with three measures of energy.",
    numbers={"correlation": found[2]},
    rtol=0.05,
)
paper.claim(
    "On diffractions, the envelope and its square fail (best correlation)", max(found[:2]), at_most=0.5
)
paper.claim("The envelope's fourth power finds the anomaly (correlation)", found[2], at_least=0.65)

# %% [markdown]
# Most reflections come from beds, which use a narrow strip of the pyramid and respond several times more
# strongly. [Fowler 1987](../fowler1987/fowler1987.ipynb) derives their operator, and appendix E of
# [Fowler 1988](../fowler1988/fowler1988.ipynb) inverts with it.

# %%
paper.finish()
