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
# # Tomography with plane-wave synthesis imaging (Ji 1995)
#
# A depth migration with the wrong velocity puts one reflector at different depths for different angles of
# illumination. Can that disagreement be traced back along rays to the velocity error that caused it? It can,
# once the shots are combined into waves that meet the reflector at a known angle.
#
# Jun Ji, *Tomographic velocity estimation with planewave synthesis imaging*, Stanford Exploration Project
# report SEP-84 (1995).
#
# Equations and figures keep the paper's numbers. Its pictures are not available, so each is rebuilt from its
# caption, and the model and survey in `models.toml` are **assumed**. The last sections go beyond
# the paper: its update diverges under a shallow lens, and one that lets the reflectors move does not.

# %% tags=["parameters"]
seed = 1
noise = 0.002  # rms noise as a fraction of the strongest reflection (assumed)
threshold = 0.4  # the least semblance that is trusted
step = 0.7  # the fraction of the paper's update that is applied (assumed)

# %% tags=["setup"]
import numpy as np

from mvalib import compendium, io
from mvalib.experiments import tomography as ji
from mvalib.imaging import planewave
from mvalib.inversion import tomography
from mvalib.viz import widgets

paper = compendium.Paper("ji1995")
settings = compendium.load("ji1995/models.toml")

# %% [markdown]
# ## The idea in one picture
#
# Three beds lie in a velocity gradient. The middle panel shows one point of one bed, imaged by plane waves at
# a range of angles. At the true velocity the event is flat. Make the model too fast and its ends curve down,
# and the scan on the right reads the error as a ratio γ. The rays show which part of the model is to blame.
#
# Drag on the image to spoil or mend a pick. *Iterate* makes one tomographic update from the trial model.

# %% tags=["widget"]
widgets.explore_plane_waves(*ji.small_survey())

# %% [markdown]
# ## Reflection tomography
#
# Traveltime is the integral of slowness $w$ along a ray, and so is linear in $w$ while the rays stay put:
#
# $$t = \int w\,ds, \qquad \mathbf t = L\mathbf w, \qquad \Delta\mathbf t = L\,\Delta\mathbf w. \tag{1–3}$$
#
# A row of $L$ holds one ray's length in each cell. The rays do move, so the step is repeated with new ones:
#
# $$\mathbf w_i = \mathbf w_{i-1} + \Delta\mathbf w_{i-1}. \tag{4}$$
#
# Reflected rays also need the reflector, which is unknown. Picking on a migrated image supplies it.
#
# ## The data
#
# Finite differences give 116 shots 100 m apart, with a 3.3 km cable on one side and a 12 Hz wavelet. The
# surface absorbs, so there are no surface multiples.

# %%
earth = ji.Earth(settings, "layered")
sea_floor, start = earth.water_depth, earth.start
caption = "The true model: water over five layers, with dipping and curved boundaries."
paper.figure(
    "fig01", ji.model_figure(earth.velocity), caption, numbers={"mean": earth.velocity.mean().item()}
)

# %%
line = io.condition(earth.shoot(noise=noise, seed=seed), water_depth=sea_floor)
near = line[np.isclose(line.offset, -0.1)].swap_dims(trace="midpoint")
caption = "The near-offset section. The sea floor's multiple, due at 1.07 s, is absent."
floor_time = abs(near).sel(time=slice(0, 0.7)).mean("midpoint").idxmax().item()
paper.figure("fig02", ji.image_figure(near), caption, numbers={"sea_floor": floor_time}, atol=0.01)

# %%
caption = "The starting model: the true water layer over 2.5 km/s."
paper.figure("fig03", ji.model_figure(start), caption, numbers={"mean": start.mean().item()})

# %% [markdown]
# ## Picking on a plane-wave image
#
# Delaying the shots by $p\,x_s$ and adding them gives the record of a plane wave with ray parameter $p$. In
# general a source function $S$ gives the record
#
# $$D_S(x_g, \omega) = \sum_{x_s} S(x_s, \omega)\,D(x_g, x_s, \omega).$$
#
# Both $S$ and $D_S$ are continued downwards, and the image is $\mathrm{Re}\sum_\omega \bar S\,D_S$.
# Thirty-one such migrations stand in for one per shot. The cable trails on one side only, so reciprocity
# supplies the other.

# %%
spectra = planewave.shot_spectra(line, start)
before = planewave.plane_wave_migration(spectra, start, angles=np.linspace(-30, 30, 31), locations=[3, 4, 5])
picks = tomography.pick_reflectors(before.image, below=sea_floor)
caption = "The stack of 31 plane waves from -30° to 30°, migrated with the starting model."
figure = ji.image_figure(before.image, truth=earth.reflectors)
paper.figure("fig04", figure, caption, numbers={"rms": before.image.std().item()}, rtol=0.02)

# %%
caption = "The picked reflectors and their numbers. These picks are automatic."
numbers = {"depths": picks.interp(x=[3, 6, 9]).values.ravel()}
paper.figure("fig05", ji.image_figure(before.image, picks=picks), caption, numbers=numbers, atol=0.003)

# %%
caption = "Gathers from waves that are plane at the surface. Shallow events curve down, deep ones up."
numbers = {"rms": before.gathers.std(["angle", "z"]).values}
paper.figure("fig06", ji.gathers_figure(before.gathers), caption, numbers=numbers, rtol=0.02)

# %% [markdown]
# ## Waves that are plane on the reflector
#
# The curvature in figure 6 shows the sign of the error, but the angle on its axis is the one at the surface.
# At depth each wave has been refracted and meets a dipping bed obliquely, so its ray is not known.
#
# The paper instead asks for a wave that meets a picked reflector at the angle $\alpha$ everywhere. It gives
# no formula, so this one is **reconstructed**. On the reflector, with arc length $s$, the wave is
#
# $$U = \exp\Big({-i\omega\sin\alpha\int w_m\,ds}\Big),$$
#
# and the adjoint of downward continuation turns it into the source function $S$. The gathers that result are
# valid for that reflector only.

# %%
angles, parts = np.linspace(-30, 30, 31), []
places = [(3, 4, 5), (3, 3.5, 4), (3.5, 4, 4.5), (3.5, 4, 4.5)]
for number, (bed, where) in enumerate(zip(picks, places, strict=False), 1):
    gathers = planewave.plane_wave_migration(
        spectra, start, angles=angles, reflector=bed, locations=where
    ).gathers
    parts.append(ji.symmetry(gathers, bed))
    caption = f"Gathers from waves that are plane on reflector {number}, which the arrows mark."
    numbers = {"rms": gathers.std(["angle", "z"]).values}
    paper.figure(f"fig{6 + number:02d}", ji.gathers_figure(gathers, bed), caption, numbers=numbers, rtol=0.02)

# %%
odd, even = np.linalg.norm(parts, axis=0)
text = "Reflector-oriented moveout is symmetric about normal incidence (its odd part over its even part)"
paper.claim(text, odd / even, at_most=0.1)

# %% [markdown]
# These beds dip by only a few degrees. One plane bed dipping 15°, 1 km down in 2 km/s and migrated at 2.2
# km/s, shows the difference plainly. Ray geometry gives its depths exactly, which also tests the migration.

# %%
pair = ji.plane_bed_gathers(dip=15, velocity=2.2)
depths = 1000 * ji.event_depths(pair.reflector[0], 1.12).sel(angle=[-30, -15, 0, 15, 30])
lopsided = {name: np.divide(*ji.symmetry(pair[name], pair.migrated)) for name in ("surface", "reflector")}
caption = "A bed dipping 15°, migrated 10 % too fast. Only the gather on the right is symmetric about zero."
paper.figure("orientation", ji.orientation_figure(pair), caption, numbers={"depths": depths.values}, atol=0.5)

# %%
worst = abs(depths - [1144.7, 1116.3, 1108.4, 1116.6, 1148.0]).max().item()
paper.claim("Migrated depths agree with ray geometry (largest difference, m)", worst, at_most=3)
text = "On a 15° bed, {}-oriented moveout is {} (odd over even)"
paper.claim(text.format("surface", "lopsided"), lopsided["surface"], at_least=0.5)
paper.claim(text.format("reflector", "symmetric"), lopsided["reflector"], at_most=0.1)

# %% [markdown]
# ## Residual moveout
#
# Take straight rays in an average slowness $\bar w$, above a bed at depth $z$ with dip $\theta$. With
# $l = z/\cos\theta$,
#
# $$h = l\tan\alpha, \qquad t = 2\bar w\sqrt{h^2 + l^2} = 2\bar w_m\sqrt{h^2 + l_m^2}. \tag{5–7}$$
#
# The recorded time is the same whichever slowness $\bar w_m$ is used to migrate, so the bed images at
#
# $$z_m = \sqrt{\gamma^2z^2 + (\gamma^2 - 1)h^2\cos^2\theta}, \qquad \gamma = \bar w/\bar w_m. \tag{8, 9}$$

# %%
figure, half_offset = ji.geometry_figure(dip=20, angle=30)
caption = "A reflection at α = 30° from a bed dipping θ = 20°. Equations 5 and 6 take m and n to be equal."
paper.figure("fig11", figure, caption, numbers=half_offset)
shortfall = 100 * (1 - half_offset["printed"] / half_offset["exact"])
paper.claim(
    "At these angles the half offset of equation 5 is 10 % short", shortfall, expected=10, tolerance=0.5
)

# %% [markdown]
# Three **corrections** are needed before scanning. The depth inside $h$ is the true one, $z_0/\gamma$, where
# $z_0$ is the migrated depth at normal incidence. The dip cancels from equation 8 only because $m = n$ was
# assumed, which makes $\gamma = 1.1$ read 1.22 at a dip of 30°. Together these give the curve
#
# $$z(\alpha) = z_0\sqrt{1 + \Big(1 - \frac1{\gamma^2}\Big)
# \frac{\sin^2\alpha}{\cos^2\theta\,(\cos^2\alpha - \sin^2\theta)}}.$$
#
# And the semblance along it must be divided by the number $N$ of recorded angles, or a threshold means
# nothing:
#
# $$g(z_0, \gamma) = \frac{\big[\sum_\alpha p(z(\alpha), \alpha)\big]^2}
# {N\sum_\alpha p(z(\alpha), \alpha)^2}. \tag{10}$$

# %%
fan = np.arange(0, 31, 3)
moveout = tomography.measure_moveout(
    spectra, start, picks, water_depth=sea_floor, angles=fan, threshold=threshold
)
caption = "Semblance along each reflector, with the best γ. The start is too fast above and too slow below."
numbers = {"gamma": moveout.gamma.sel(x=slice(3, 9)).mean("x").values}
paper.figure("fig12", ji.semblance_figure(moveout), caption, numbers=numbers, atol=0.003)

# %%
trusted = moveout.depth.where(moveout.weight.sum("angle") > 0)
caption = f"The parts with a semblance of {threshold} or more. The ends have too few recorded angles."
numbers = {"share": (trusted.count() / moveout.depth.count()).item()}
paper.figure("fig13", ji.image_figure(before.image, picks=trusted), caption, numbers=numbers, atol=0.03)

# %% [markdown]
# ## From γ to a new model
#
# If the slowness were wrong by the factor $\gamma$ all along a ray, its modelled two-way time $t_m$ would be
# wrong by
#
# $$\Delta t = t - t_m = (\gamma - 1)\,t_m. \tag{11–14}$$
#
# (The paper's text swaps the names of $t$ and $t_m$, and the $L$ of its equation 14 is the ray's total
# length.) The rays come from fourth-order Runge-Kutta steps of
#
# $$\frac{dx_i}{ds} = \frac{p_i}w, \qquad \frac{dp_i}{ds} = \frac{\partial w}{\partial x_i}, \qquad
# \frac{dt}{ds} = w, \qquad |\mathbf p| = w, \tag{15–17}$$
#
# in a slowness field of cubic B-splines, here with knots 1 km by 0.4 km apart:
#
# $$w(x, z) = \sum_{i,j} c_{ij}F_i(x)\,G_j(z). \tag{18}$$

# %%
figure, times = ji.rays_figure(start, moveout, sea_floor)
caption = "Some of the rays that make up L, traced from the picked reflectors through the starting model."
paper.figure("fig14", figure, caption, numbers={"times": times}, atol=0.005)

# %% [markdown]
# Conjugate gradients on the stored rays minimise
#
# $$J = \lVert\Delta\mathbf t - LS\mathbf c\rVert^2, \tag{19}$$
#
# where $S$ evaluates the splines; the printed equation lacks both $S$ and the norm. The smoothing is
# **assumed**. So is the step of 0.7: $\gamma$ comes from curvature, which exaggerates an error that varies
# with depth, and a whole step overshoots.

# %%
printed = {"update": "printed", "knots": (1.0, 0.4), "water_depth": sea_floor}
updated = tomography.update_velocity(start, moveout, step=step, **printed)
truth = earth.velocity.sel(x=slice(3, 9), z=slice(sea_floor, 2.7))
errors = [ji.long_wavelength_error(model, truth, length=0.6) for model in (start, updated)]
caption = "The model after one iteration, on the colour scale of figure 1, with the true boundaries dashed."
paper.figure(
    "fig15", ji.model_figure(updated, earth.reflectors), caption, numbers={"errors": errors}, rtol=0.01
)

# %%
text = "One iteration recovers the long wavelengths (their error, as a fraction of the start's)"
paper.claim(text, errors[1] / errors[0], at_most=1 / 3)
whole = ji.long_wavelength_error(tomography.update_velocity(start, moveout, **printed), truth, length=0.6)
paper.claim(
    "A whole step overshoots (its error, as a multiple of the shortened step's)",
    whole / errors[1],
    at_least=2,
)

# %%
after = planewave.plane_wave_migration(spectra, updated, angles=angles, locations=[3, 4, 5])
repicked = tomography.pick_reflectors(after.image, below=sea_floor)
caption = "The stack of the same 31 plane waves, migrated with the updated model."
numbers = {"depths": repicked.interp(x=[3, 6, 9]).values.ravel()}
paper.figure(
    "fig16", ji.image_figure(after.image, truth=earth.reflectors), caption, numbers=numbers, atol=0.005
)
misses = [earth.depth_errors(found).pipe(np.square).mean().item() ** 0.5 for found in (picks, repicked)]
paper.claim(
    "The reflectors move towards their true depths (rms error, after over before)",
    misses[1] / misses[0],
    at_most=0.5,
)

# %%
left = tomography.measure_moveout(spectra, updated, repicked, water_depth=sea_floor, angles=fan).misfit.item()
caption = "Figure 6 with the updated model. Events still droop at angles that the cable did not record."
paper.figure("fig17", ji.gathers_figure(after.gathers), caption, numbers={"misfit": left}, rtol=0.05)
paper.claim(
    "The gathers are flatter (rms moveout, after over before)", left / moveout.misfit.item(), at_most=0.5
)

# %% [markdown]
# ## Beyond the paper: why the update drifts
#
# The paper stops after one iteration. Equation 14 supposes that a gather which curves down always calls for
# more slowness along its rays. But a thin anomaly of wavenumber $k$, at a height $d$ above the bed, shifts
# the image in proportion to $\cos(kd\tan\alpha)/\cos^2\alpha$. The curvature goes as $1 - k^2d^2/2$, and
# **changes sign** for wavelengths under $4.4\,d$. Those parts of the model are pushed the wrong way, further
# at each iteration.
#
# The cure is to fit what was measured. The reflector's true depth is one more unknown at each gather:
#
# $$z(\alpha) - z_\text{true} = \frac{L_\alpha\,\delta w}{2w\cos\alpha\cos\theta}.$$
#
# Removing the mean over $\alpha$ from both sides eliminates it. This *coupled* update is applied as
# $w \leftarrow w/\sqrt{1 - 2\,\delta w/w}$, which is exact for a uniform error at small angles.
#
# First with exact picks, computed by rays, so that only the update is on trial. The models are a gradient
# with a broad fast anomaly (*smooth*), one with a shallow slow *lens*, and layers (*blocky*).

# %%
earths = {name: ji.Earth(settings, name) for name in ("smooth", "lens", "blocky")}
updates = {"coupled": {}, "printed": {"update": "printed", "step": step}}
runs = {
    f"{name}, {update}": model.score(ji.kinematic_tomography(model, **options))
    for name, model in earths.items()
    for update, options in updates.items()
}
caption = "Five iterations with exact picks. The printed update (dashed) diverges under the lens."
numbers = {name: run.velocity_error.values[:3] for name, run in runs.items()}
paper.figure("exact_picks", ji.convergence_figure(runs), caption, numbers=numbers, rtol=0.01)

# %%
targets = {  # velocity error in % after one iteration and after five, and depth error in m after five
    "smooth, printed": (2.5, 1.0, 10),
    "smooth, coupled": (3.0, 1.2, 5),
    "lens, coupled": (3.0, 1.2, 5),
    "blocky, coupled": (7.0, 5.5, 5),
}
for name, (first, last, depth) in targets.items():
    run = runs[name]
    paper.claim(
        f"Exact picks, {name}: velocity error after one iteration (%)",
        run.velocity_error[1].item(),
        at_most=first,
    )
    paper.claim(
        f"Exact picks, {name}: velocity error after five (%)", run.velocity_error[5].item(), at_most=last
    )
    paper.claim(f"Exact picks, {name}: depth error after five (m)", run.depth_error[5].item(), at_most=depth)

# %%
means = runs["blocky, coupled"].layer_error[5].item()
paper.claim(
    "Splines cannot follow steps, but each layer's mean velocity is found (worst error, %)", means, at_most=1
)
drift = runs["lens, printed"].velocity_error
paper.claim(
    "Under the lens the printed update diverges (error after five over after one)",
    (drift[5] / drift[1]).item(),
    at_least=2,
)

# %% [markdown]
# ## The whole loop, from waveforms
#
# Now finite-difference data, with thin beds as reflectors. Each pass migrates, picks, measures the moveout
# and updates, and the picks are tracked from one image to the next. Nothing in the loop sees the true model.
# The coupled runs use the defaults of `mvalib analyze --method planewave`, except that they always make five
# updates.

# %%
histories, loop = {}, {"water_depth": sea_floor, "iterations": 5, "tolerance": 0}
for name in ("smooth", "lens"):
    shots = io.condition(earths[name].shoot(noise=noise, seed=seed), water_depth=sea_floor)
    spectra = planewave.shot_spectra(shots, start)
    histories[f"{name}, coupled"] = tomography.plane_wave_tomography(spectra, start, **loop)
histories["lens, printed"] = tomography.plane_wave_tomography(
    spectra, start, step=step, angles=fan, **loop | printed
)

# %%
runs = {name: earths[name.split(",")[0]].score(history) for name, history in histories.items()}
caption = "From waveforms. The printed update's gathers get no worse while its model goes astray."
numbers = {name: run.velocity_error.values[:2] for name, run in runs.items()}
paper.figure("waveforms", ji.convergence_figure(runs), caption, numbers=numbers, rtol=0.02)

# %%
for name in ("smooth", "lens"):
    first, last = (runs[f"{name}, coupled"].isel(iteration=i) for i in (1, 5))
    paper.claim(
        f"Waveforms, {name}: velocity error after one iteration (%)", first.velocity_error.item(), at_most=5
    )
    paper.claim(f"Waveforms, {name}: velocity error after five (%)", last.velocity_error.item(), at_most=2)
    paper.claim(f"Waveforms, {name}: rms depth error after five (m)", last.depth_error.item(), at_most=15)
    paper.claim(f"Waveforms, {name}: largest depth error after five (m)", last.worst_depth.item(), at_most=40)

# %%
lens = earths["lens"]
found = {f"{update.capitalize()} update": histories[f"lens, {update}"].velocity[5] for update in updates}
figure = ji.anomaly_figure(
    {"Truth": lens.velocity, **found}, lens.background.sel(x=slice(2, 10), z=slice(0, 2.7))
)
caption = (
    "The lens after five iterations. Four reflectors place it well along the line, but smear it in depth."
)
paper.figure(
    "lens", figure, caption, numbers={"error": runs["lens, coupled"].velocity_error[5].item()}, rtol=0.1
)

# %% [markdown]
# Step through the coupled iterations under the lens.

# %%
widgets.explore_iterations(histories["lens, coupled"])

# %% [markdown]
# ## What holds
#
# The paper's two claims hold: waves that are plane on a reflector give symmetric moveout, and one iteration
# finds the long wavelengths, provided that the step is shortened. Its update should not be repeated many
# times, and flat gathers give no warning when it goes wrong. The coupled update uses the same rays and
# gathers, and converges.

# %%
paper.finish()
