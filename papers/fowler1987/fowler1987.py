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
# # Predicting migration velocity anomalies (Fowler 1987)
#
# A small fast body lies above a bed. How does it change the velocity at which that bed migrates best? A
# linear operator answers, and its answer is surprising: right under the fast body, the bed looks *slower*.
#
# P. J. Fowler, *Predicting migration velocity anomalies*, Stanford Exploration Project, 1987. Equations and
# figures carry the paper's numbers. The figures are rebuilt from their captions, and values that the paper
# does not give are marked as assumed. Sections 6 to 8 carry out what it leaves as future work.

# %% tags=["parameters"]
seed = 1  # of the random anomaly in section 4
cable = 1.0  # km, the longest offset
dip = 30.0  # degrees, in figures 1 and 6 to 11
width = 0.3  # km, σ of the anomaly in figure 12 (assumed)
frequency = 25.0  # Hz, peak of the Ricker wavelet in figure 13 (assumed)

# %% tags=["setup"]
import numpy as np
import xarray as xr

from mvalib import compendium, operators
from mvalib.experiments import anomaly
from mvalib.viz import widgets

paper = compendium.Paper("fowler1987")
models = compendium.load("fowler1987/models.toml")
flat = anomaly.Earth(**models["flat"], cable=cable, width=width, frequency=frequency)
w, depth = flat.slowness, float(flat.depth(0))
point, survey = (0.0, depth), {"slowness": w, "half_offsets": flat.offsets / 2}

# %% [markdown]
# ## 1. Tomography, filtered
#
# Prestack time migration finds a slowness $w_d$ for an event, and puts it at a two-way time $\tau_d$ and a
# position $y_d$. All three respond to a change $\Delta\mathbf m$ of the interval slowness:
#
# $$\begin{bmatrix}\Delta w_d\\ \Delta\tau_d\\ \Delta y_d\end{bmatrix}
# = \begin{bmatrix}\mathbf G_w\\ \mathbf G_\tau\\ \mathbf G_y\end{bmatrix}\Delta\mathbf m
# = \mathbf A^{-g}\,\mathbf B\,\Delta\mathbf m. \tag{2, 3}$$
#
# $\mathbf B$ is ordinary tomography. By Fermat's principle, each trace is delayed by the change of slowness
# along its old ray $S$:
#
# $$\Delta t = \int_S \Delta m\,ds = \mathbf B\,\Delta\mathbf m. \tag{5}$$
#
# Migration does not see those delays one by one. It fits the times at all midpoints $y$ and half offsets $h$
# with
#
# $$t = \sqrt{\tau_d^2/4 + w_d^2(y-h-y_d)^2} + \sqrt{\tau_d^2/4 + w_d^2(y+h-y_d)^2}, \tag{7}$$
#
# and for small changes that fit is linear, with a row of $\mathbf A$ for each trace:
#
# $$\Delta t \approx t_w\,\Delta w_d + t_\tau\,\Delta\tau_d + t_y\,\Delta y_d. \tag{8}$$
#
# So $\mathbf G$ is tomography followed by the least-squares filter $\mathbf A^{-g}$, and no traveltime is
# ever picked. A bed of dip $\theta$ uses one midpoint for each offset: the one whose legs lie at equal
# angles $\zeta$ from the normal. A positive dip deepens towards $+x$.

# %%
midpoints = operators.dip_midpoint(point, dip, [0.0, 1.0])
paper.figure(
    "fig01",
    anomaly.plot_geometry(depth, dip, half_offset=1.0),
    "The rays of one trace from a dipping bed. The normal ray emerges up-dip of the midpoint.",
    numbers={"midpoints": midpoints},
)

# %% [markdown]
# ## 2. One degree of freedom is missing
#
# Describe the point by its depth and position instead. Then $t_w = t/w_d$ (equation 12 as printed has a
# factor $w_d$ too many), and
#
# $$t_z = 2w_d\cos\theta\cos\zeta, \qquad t_x = -2w_d\sin\theta\cos\zeta, \qquad t_x/t_z = -\tan\theta.
# \tag{15–17}$$
#
# Two columns of $\mathbf A$ are proportional, because sliding a point along its bed changes no traveltime.
# $\mathbf A^{-g}$ therefore comes from a singular value decomposition with the third value dropped. The slide
# does not involve $w$, so $\mathbf G_w$ is the same for every generalized inverse. Of the other two parts
# only $\Delta\tau_d - 2w_d\tan\theta\,\Delta y_d$ is determined, and the figures show the solution of least
# norm.

# %%
dips = xr.DataArray(np.arange(-60.0, 61, 5), dims="dip", name="dip")
values = xr.concat(
    [operators.moveout_filter(point, dip=d, **survey).singular_values for d in dips.values], dips
)
paper.figure(
    "singular_values",
    anomaly.plot_singular_values(values),
    "At every dip the third singular value of A is rounding error.",
    numbers={"flat": values.sel(dip=0)[:2], "dipping": values.sel(dip=30)[:2]},
)
rank = (values > 1e-10 * values.isel(order=0)).sum("order")
paper.claim("For any one dip, A has rank 2", float(rank.mean()), expected=2, tolerance=0)

# %% [markdown]
# ## 3. The operator of one reflecting point
#
# Each picture holds the point fixed and shows, at every $(x_a, z_a)$, how much an anomaly there would matter:
# $\Delta w_d = \iint G_w\,\Delta m\,dx_a\,dz_a$. Outside the fan of recorded rays nothing matters. Red is
# positive, where the paper has light grey. Try the controls first.

# %% tags=["widget"]
widgets.explore_kernels(1 / w, depth=depth, cable=cable)

# %% [markdown]
# ### A flat bed
#
# Delay the far offsets and the moveout grows, which reads as a greater slowness. Delay the near offsets and
# it shrinks. The zero-offset time responds the other way round, and $\mathbf G_y$ is zero.

# %%
z = np.linspace(0, 1.15 * depth, 231)
level = operators.bed_kernels(cable * np.linspace(-1.25, 1.25, 501), z, point, **survey)
probe = {"x": slice(None, None, 19), "z": 0}  # the samples that are locked
caption = "G_w for a point on a flat bed: the change of its migration slowness for an anomaly anywhere above."
paper.figure(
    "fig02", anomaly.plot_kernel(level.G_w, depth, 0), caption, numbers={"row": level.G_w[probe | {"z": 90}]}
)
caption = "The top of figure 2. Outer offsets respond positively, and inner ones negatively."
paper.figure("fig03", anomaly.plot_slices(level.G_w, 0), caption, numbers={"row": level.G_w[probe]})

# %%
caption = "G_τ for the same point: the change of its migrated time."
paper.figure(
    "fig04",
    anomaly.plot_kernel(level.G_tau, depth, 0),
    caption,
    numbers={"row": level.G_tau[probe | {"z": 90}]},
)
caption = "The top of figure 4, whose signs are the reverse of figure 3's."
paper.figure("fig05", anomaly.plot_slices(level.G_tau, 0), caption, numbers={"row": level.G_tau[probe]})
top = level.isel(z=0).sel(x=[0, 0.48 * cable], method="nearest")
paper.claim("G_w is negative on the inner offset (km⁻²)", top.G_w[0], at_most=0)
paper.claim("G_w is positive on the outer offset (km⁻²)", top.G_w[1], at_least=0)
paper.claim("G_τ has the opposite sign at both", float((top.G_tau / top.G_w).max()), at_most=0)
paper.claim("G_y vanishes for a flat bed", float(abs(level.G_y).max()), at_most=1e-9)

# %% [markdown]
# ### A dipping bed
#
# The fan now leans along the normal ray, and carries the same pattern with it. Migration turns a change of
# slowness into a move of the event, so $\mathbf G_\tau$ is larger than before and $\mathbf G_y$ appears.

# %%
normal = depth * np.tan(np.radians(dip))
x = np.linspace(min(normal, 0) - 0.8 * cable, max(normal, 0) + 0.9 * cable, 501)
tilted = operators.bed_kernels(x, z, point, dip=dip, **survey)
for number, name, symbol, remark in [
    (6, "G_w", "G_w", "The trough lies on the normal ray, not in the middle of the fan."),
    (8, "G_tau", "G_τ", "Inner offsets respond positively and outer ones negatively, as in figure 5."),
    (10, "G_y", "G_y", "It is figure 9 times -2 w tan θ."),
]:
    kernel = tilted[name]
    caption = f"{symbol} for a point on a bed that dips {dip:g}°."
    paper.figure(
        f"fig{number:02}",
        anomaly.plot_kernel(kernel, depth, dip),
        caption,
        numbers={"row": kernel[probe | {"z": 90}]},
    )
    caption = f"The top of figure {number}. {remark}"
    paper.figure(
        f"fig{number + 1:02}", anomaly.plot_slices(kernel, normal), caption, numbers={"row": kernel[probe]}
    )

# %%
trough = float(tilted.G_w.isel(z=0).idxmin())
paper.claim("The trough of G_w lies on the normal ray (distance in km)", abs(trough - normal), at_most=0.02)
rest = abs(tilted.G_y + 2 * w * np.tan(np.radians(dip)) * tilted.G_tau).max() / abs(tilted.G_tau).max()
paper.claim(
    "With the least-norm inverse, G_y = -2 w tan θ G_τ (relative residual)", float(rest), at_most=1e-9
)

# %% [markdown]
# ### A spectrum of dips
#
# Where the dip is uncertain, the paper weights the operator by a spectrum of dips. The mean of the single-dip
# operators is a blurred one, whose lobes largely cancel. Fitting one pyramid to all the dips at once
# describes a diffractor instead, and $\mathbf A$ regains its third rank.

# %%
turns = np.linspace(-15, 15, 121)
spectrum = {"dip": dip + turns, "dip_weights": np.exp(-0.5 * (turns / 5) ** 2), **survey}
wide = np.linspace(x[0], x[-1] + 0.6, 241)
spread = {
    "One dip": operators.bed_kernels(wide, z[::3], point, dip=dip, **survey).G_w,
    "Mean over dips": operators.bed_kernels(wide, z[::3], point, **spectrum).G_w,
    "One fit to all dips": operators.bed_kernels(wide, z[::3], point, joint=True, **spectrum).G_w,
}
peaks = [float(abs(kernel.isel(z=0)).max()) for kernel in spread.values()]
caption = "G_w for one dip, and for a Gaussian spectrum of dips with a deviation of 5°. Note the scales."
paper.figure("dip_spectrum", anomaly.plot_kernels(spread), caption, numbers={"peaks": peaks}, rtol=0.01)
paper.claim(
    "A spectrum of dips blurs the operator (peak over that of one dip)", peaks[1] / peaks[0], at_most=0.5
)

# %% [markdown]
# ## 4. Toldi's operator, and the weights
#
# Over a flat bed, time migration is only moveout and stack, so $\mathbf G_w$ should be Toldi's
# stacking-slowness operator. For a cable of length $L$, with $\gamma = z_d/(z_d - z_a)$ and
# $u = 2\gamma|x_a - x_d|/L \le 1$, that is
#
# $$G_w = \frac{15\,z_d\,\gamma}{L^3}\,(3u^2 - 1)\left(1 + \frac{u^2L^2}{4z_d^2}\right).$$
#
# The two are identical when the fit weights each trace by $1/\cos^2\zeta$, as
# [appendix D of the thesis](../fowler1988/fowler1988.ipynb) proves. A footnote adds that the weights hardly
# matter.

# %%
toldi = operators.stacking_kernels(level.x, z, point, cable=flat.offsets[-1]).G_w
others = {
    name: operators.bed_kernels(level.x, z[:2], point, weights=name, **survey).G_w
    for name in ("unit", "angle")
}
curves = {
    "Toldi's closed form": toldi,
    "Weights 1/cos² ζ": level.G_w,
    "Equal weights": others["unit"],
    "Weights ∂ζ/∂h": others["angle"],
}
caption = "The top of G_w for a flat bed, in closed form and with three weightings of the fit."
paper.figure("toldi", anomaly.plot_slices(curves), caption, numbers={k: v[probe] for k, v in others.items()})
change = np.random.default_rng(seed).normal(size=toldi.shape)
ours, his = (float((kernel * change).sum()) for kernel in (level.G_w, toldi))
paper.claim(
    "For a flat bed G_w is Toldi's operator (relative difference on a random anomaly)",
    abs(ours / his - 1),
    at_most=1e-3,
)

# %%
linear = anomaly.predict(flat).w
moved = max(anomaly.compare(anomaly.predict(flat, weights=name).w, linear).largest for name in others)
paper.claim(
    "Other weights hardly change the prediction of figure 14 (percent of its range)", moved, at_most=0.5
)

# %% [markdown]
# ## 5. The test against the wave equation
#
# The model has a flat bed at 2 km under a Gaussian anomaly that is 5 % fast at its centre. (The text gives
# the lower layer as 0.33 km/s; it is 0.33 s/km, as in the caption.) The centre, at (2, 1) km, and the width
# are assumed. Shots and receivers are 40 m apart (assumed), so the inner offset alternates between
# midpoints, as it did in the paper. The data come from eighth-order finite differences with an absorbing
# surface.

# %%
caption = "The slowness model: 0.5 s/km over 0.33 s/km, and an anomaly that reaches 0.476 s/km."
numbers = {"column": flat.model(np.array([2.0, 2.1]), np.arange(0.05, 2.3, 0.01))[0, ::20]}
paper.figure("fig12", anomaly.plot_model(flat), caption, numbers=numbers)

# %%
line = anomaly.record(flat)
zero = line[abs(line.offset) < 1e-6][::10]
caption = "The zero-offset section. The anomaly pulls the reflection up, and dims it by spreading the rays."
paper.figure(
    "fig13", anomaly.plot_zero_offset(line, flat), caption, numbers={"peaks": zero.max("time")}, rtol=0.005
)

# %% [markdown]
# Constant-velocity stacks, velocity-space DMO and Stolt migration turn the line into a cube of migrations.
# The paper picks the slowness at which the bed has the most energy. Beside that we pick the slowness at
# which its migrated gather is most coherent across offset. As a third opinion, free of both wavelet and
# linearisation, we trace bent rays and ask which slowness flattens their migrated times. Misfits are in
# percent of the predicted curve's range, and those of the picks are taken within 1.2 km of the anomaly. No
# bias is subtracted.

# %%
picks, bent = anomaly.measure(line, flat), anomaly.bent_rays(flat)
paper.figure(
    "fig14",
    anomaly.plot_comparison(linear, bent.migration, picks),
    "Migration slowness along the bed. Left: the prediction, and the paper's measure. Right: the same "
    "prediction, bent rays, and semblance.",
    numbers={"predicted": linear[::5], "energy": picks.energy[::5], "semblance": picks.semblance[::5]},
)

# %%
near = linear.sel(x=slice(0.79, 3.21))
paper.claim(
    "A fast anomaly raises the migration slowness beneath it (s/km)",
    float(picks.semblance.sel(x=2, method="nearest")) - w,
    at_least=0.02,
)
for name, words, correlation, rms in [
    ("energy", "Peak migrated energy", 0.95, 15),
    ("semblance", "Migrated semblance", 0.96, 10),
    ("stack", "The peak of the plain stack", 0.96, 10),
]:
    fit = anomaly.compare(picks[name], near)
    paper.claim(f"{words} follows the predicted shape (correlation)", fit.correlation, at_least=correlation)
    paper.claim(f"{words} stays near the prediction (rms misfit, %)", fit.rms, at_most=rms)

# %% [markdown]
# ### Peak energy is biased
#
# The paper finds the same shape and amplitude in both curves. The shape holds, but energy picks fall short
# of the amplitude. A 1 km cable resolves slowness weakly, so the peak of energy is broad. Meanwhile
# migration focuses or spreads a curved event by an amount that depends on slowness, and that tilts the broad
# peak. Semblance divides the amplitude out, and a stack without migration has no such focusing. Lower
# frequencies, filtered here from the same data, broaden the peak and worsen the bias.
# With a longer `cable` the peak is sharper, and the bias fades.

# %%
by_frequency = {
    f: anomaly.measure(anomaly.lower_frequency(line, frequency, f), flat)
    for f in (0.6 * frequency, 0.8 * frequency)
}
by_frequency[frequency] = picks
ranges = [anomaly.compare(measured.energy, near).range for measured in by_frequency.values()]
caption = "Three measures at three peak frequencies. Only migrated energy depends on the wavelet."
paper.figure(
    "energy_bias", anomaly.plot_bias(near, bent, by_frequency), caption, numbers={"ranges": ranges}, rtol=0.02
)
paper.claim("Peak energy recovers only part of the predicted range (%)", ranges[-1], at_most=85)
paper.claim("At 0.6 of the frequency it recovers much less (%)", ranges[0], at_most=55)
paper.claim(
    "Semblance matches bent rays (largest misfit, %)",
    anomaly.compare(picks.semblance, bent.migration, near).largest,
    at_most=5,
)
paper.claim(
    "The plain stack matches bent rays (largest misfit, %)",
    anomaly.compare(picks["stack"], bent.stacking, near).largest,
    at_most=5,
)

# %% [markdown]
# The paper's own picks lie a little above 0.5 s/km far from the anomaly, which it puts down to the delay of
# its wavelet. Ours is zero-phase and shows no such shift, until we delay it.

# %%
late = anomaly.measure(line.shift(time=10, fill_value=0), flat)
paper.claim(
    "With a zero-phase wavelet the undisturbed bed migrates at 0.5 s/km",
    float(picks.semblance[0]),
    expected=w,
    tolerance=5e-4,
)
expected = w * np.sqrt(1 + 0.04 / (2 * w * depth))
paper.claim(
    "A delay of 40 ms raises that to w √(1 + delay/τ)",
    float(late.semblance[0]),
    expected=expected,
    tolerance=5e-4,
)

# %% [markdown]
# ### What linearising costs
#
# The gap that remains in figure 14 is between the operator and bent rays. It is of second order in the
# anomaly, so weakening the anomaly tenfold shrinks the relative misfit tenfold.

# %%
dipping = anomaly.Earth(**models["dipping"], cable=cable, width=width)
misfits = {
    "Flat bed, stacking": anomaly.linearity(flat, "stacking"),
    "Flat bed, migration": anomaly.linearity(flat, "migration"),
    "30° bed, migration": anomaly.linearity(dipping, "migration"),
}
caption = "The largest difference between the operator and bent rays."
paper.figure(
    "linearity",
    anomaly.plot_convergence(misfits),
    caption,
    numbers={"misfits": np.log(list(misfits.values())).ravel()},
    atol=0.05,
)
stacking, migration, slanted = misfits.values()
paper.claim(
    "The operator predicts the bent-ray stacking slowness (largest misfit, %)", stacking[0], at_most=13
)
paper.claim("It predicts the bent-ray migration slowness (largest misfit, %)", migration[0], at_most=20)
paper.claim("At a tenth of the anomaly, the stacking misfit is a tenth (%)", stacking[1], at_most=1.5)
paper.claim("At a tenth of the anomaly, the migration misfit is a tenth (%)", migration[1], at_most=2.5)
paper.claim("At a hundredth, the operator is exact for the 30° bed too (%)", slanted[2], at_most=1)

# %% [markdown]
# Move the anomaly. The higher it is above the bed, the stronger its effect; one below the bed has none.

# %%
grid = np.arange(-1, 5.01, 0.04), np.arange(0, 3.01, 0.04)
widgets.explore_anomaly(flat.anomaly(*grid), velocity=1 / w, depth=depth, cable=cable)

# %% [markdown]
# ## 6. A dipping bed
#
# The same anomaly now lies on the normal ray of a bed that dips 30°, and the wavelet peaks at 20 Hz. A
# change of slowness moves a dipping event sideways, by $2z_d\tan\theta\,\Delta w/w$, or about 0.15 km here.
# The measured curve is therefore the predicted one sheared, so much that it folds over on one flank. That
# move also defeats peak energy: scanning slowness slides brighter parts of the event past the point, and the
# pick follows them.

# %%
line = anomaly.record(dipping)
slope_picks, slope_linear = (
    anomaly.measure(line, dipping)[["energy", "semblance"]],
    anomaly.predict(dipping).w,
)
slope_bent = anomaly.bent_rays(dipping).migration
paper.figure(
    "dipping_bed",
    anomaly.plot_experiment(dipping, line, slope_linear, slope_bent, slope_picks),
    "A bed that dips 30°: the model, the zero-offset section, and migration slowness along the bed.",
    numbers={"predicted": slope_linear[::6], "semblance": slope_picks.semblance[::6]},
)
semblance, energy = (anomaly.compare(slope_picks[name], slope_linear) for name in ("semblance", "energy"))
paper.claim(
    "On the dipping bed, semblance follows the prediction (correlation)", semblance.correlation, at_least=0.85
)
paper.claim(
    "On the dipping bed, semblance matches bent rays (median misfit, %)",
    anomaly.compare(slope_picks.semblance, slope_bent, slope_linear).median,
    at_most=2,
)
paper.claim(
    "On the dipping bed, peak energy does not follow it (correlation)", energy.correlation, at_most=0.5
)

# %% [markdown]
# ## 7. A structural model
#
# An anticline lies under a slow anomaly that is off its crest, and each point gets the operator of its own
# dip. Stacking slowness mixes the anomaly with the cosine of the dip. Migration slowness is free of the
# structure, which is the reason to use it.

# %%
fold = anomaly.Earth(**models["structure"], cable=cable)
line = anomaly.record(fold)
fold_picks, fold_linear, fold_bent = (
    anomaly.measure(line, fold),
    anomaly.predict(fold).w,
    anomaly.bent_rays(fold).migration,
)
paper.figure(
    "structure",
    anomaly.plot_experiment(fold, line, fold_linear, fold_bent, fold_picks),
    "An anticline: the model, the zero-offset section, and slowness along the bed (by midpoint for stacks).",
    numbers={"predicted": fold_linear[::5], "semblance": fold_picks.semblance[::5]},
)
semblance, stack = (anomaly.compare(fold_picks[name], fold_linear) for name in ("semblance", "stack"))
paper.claim(
    "On the anticline, semblance follows the prediction (correlation)", semblance.correlation, at_least=0.96
)
paper.claim(
    "On the anticline, semblance matches bent rays (largest misfit, %)",
    anomaly.compare(fold_picks.semblance, fold_bent, fold_linear).largest,
    at_most=5,
)
paper.claim(
    "Structure hides the anomaly in the stacking slowness (correlation)", stack.correlation, at_most=0.5
)

# %% [markdown]
# ## 8. Resolution
#
# Take a thin layer at a height $d$ above a flat bed, whose slowness varies as $\cos kx$. For a short cable,
# its effect relative to a uniform layer is $1 - k^2d^2/2$. Long wavelengths pass unchanged. At a wavelength
# of $\sqrt2\,\pi d$ the bed is blind, and shorter ones come through reversed and magnified, until the cable
# averages them away. That is why the fast anomaly looked slow.

# %%
response = anomaly.transfer(flat, [0.5, 1.0, 1.5], np.geomspace(0.3, 40, 250))
one = anomaly.recover(flat, [depth], damping=1e-5)
five = anomaly.recover(flat, [0.5, 1.0, 1.5, 2.0, 2.5], damping=1e-5)
paper.figure(
    "resolution",
    anomaly.plot_resolution(response, {"One bed": one, "Five beds": five}),
    "Left: the response of a bed at 2 km to a thin sinusoidal layer. Right: singular values of G_w.",
    numbers={"response": response[1, ::25], "singular_values": five.singular_values[:200:20]},
)
blind = response.wavelength.where(response.sel(height=1.0) < 0).max()
paper.claim(
    "A bed is blind to a wavelength of √2 π times the layer's height (km, for 1 km)",
    blind,
    expected=2**0.5 * np.pi,
    tolerance=0.1,
)

# %% [markdown]
# One bed gives one curve, and a curve cannot fix a two-dimensional field. Damped least squares fits the data
# of one bed with a faint smear along the rays, so a good fit says little about the model. Beds at several
# depths supply the vertical resolution. The operator's own data are inverted down to singular values of 0.3
# %, about the precision of the picks. The picks themselves are nonlinear, and are inverted only down to 3 %.
# The [thesis](../fowler1988/fowler1988.ipynb) goes on to an iterative inversion.

# %%
picked = anomaly.recover(flat, [depth], measured=picks.semblance, damping=1e-3)
results = {"One bed": one, "One bed, picks of figure 14": picked, "Five beds": five}
correlations = [result.correlation for result in results.values()]
caption = (
    "The anomaly, and what damped least squares recovers from the migration slownesses of the marked beds."
)
paper.figure(
    "recovery", anomaly.plot_recovery(results), caption, numbers={"correlations": correlations}, rtol=0.01
)
paper.claim("One bed's picks are easily fitted (relative residual)", picked.residual, at_most=0.1)
paper.claim(
    "One bed cannot resolve the anomaly, even from exact data (correlation)", one.correlation, at_most=0.7
)
paper.claim("Five beds can (correlation)", five.correlation, at_least=0.9)

# %% [markdown]
# ## Corrections and limits
#
# - Equation 12 has no factor $w_d$. In equation 14, $y_d$ stands for $x_d$.
# - The captions of figures 10 and 11 describe $\mathbf G_y$, though they name $\tau_d$ and $\mathbf G_\tau$.
# - $\mathbf G_y$ is proportional to $\mathbf G_\tau$ only for the least-norm inverse, and opposite in sign
# only for a positive dip.
# - The operator predicts where gathers are flat. With a short cable that is not where their energy peaks.

# %%
paper.finish()
