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
# # Velocity analysis with prestack time migration: six appendices (Fowler 1988)
#
# Can a line be migrated at every velocity for little more than the cost of stacking it, and what do the best
# velocities then say about the earth? The appendices of Fowler's thesis supply the pieces: dip moveout done
# by moving data between stacks, the geometry that ties migration slowness to interval slowness, and the rate
# at which an image moves as the slowness changes.
#
# > P. Fowler, *Seismic velocity estimation using prestack time migration*, Ph.D. thesis, Stanford
# > University, 1988, appendices A to F.
#
# Only the appendices were available, without figures, so every figure here is a new experiment and every
# model is assumed. Equations keep their numbers. Some are corrected; a fault may be the transcription's
# rather than the author's. The inversions that the appendices serve are in [Fowler
# 1985](../fowler1985/fowler1985.ipynb) and [Fowler 1987](../fowler1987/fowler1987.ipynb).
#
# Distances are in km and times in s. $y$ is midpoint, $h$ half offset, and all times are two-way.

# %% tags=["parameters"]
seed = 1
velocity = 2.0  # km/s, in appendices A and F (assumed)
dip = 29.0  # degrees (assumed)
frequency = 25.0  # Hz, the peak of a Ricker wavelet (assumed)

# %% tags=["setup"]
import numpy as np

from mvalib import compendium, inversion
from mvalib.experiments import dip_moveout, lateral, ray_geometry
from mvalib.inversion.lateral import analyze_fowler, invert_horizons
from mvalib.viz import widgets

paper = compendium.Paper("fowler1988")
dips = compendium.load("fowler1988/dips.toml")

# %% [markdown]
# ## A. Velocity-space DMO and Hale's DMO
#
# A bed that dips at $\theta$ under a medium of velocity $v$ stacks best at $v_\theta = v/\cos\theta$, so no
# single stack holds two dips at once. After a Fourier transform over time and midpoint, though, each point
# $(\omega_0, k_y)$ holds one dip,
#
# $$D = \frac{k_y}{\omega_0} = \frac{2\sin\theta}{v}, \tag{A.1}$$
#
# whose stacking velocity is known:
#
# $$v_\theta = v\left(1 - \frac{D^2v^2}{4}\right)^{-1/2}. \tag{A.4}$$
#
# Dip moveout (DMO) is then a matter of stacking at many constant velocities, and taking each point of the
# spectrum from the stack where it belongs:
#
# $$q_{DMO}(\omega_0, k_y, v) = \int dt_0\, e^{i\omega_0 t_0} \int dh\;
#   q\!\left(\sqrt{t_0^2 + 4h^2/v_\theta^2},\, k_y, h\right). \tag{A.7}$$
#
# A Stolt migration of each panel at its own velocity completes a cube of prestack time migrations. The line
# below has a flat bed, a dipping bed and a diffractor. Raise the velocity, and the stack brings up the
# dipping bed and the diffraction's flanks as it loses the flat bed. After DMO they all come and go together.

# %% tags=["widget"]
line = dip_moveout.dipping_line(dips["line"], velocity, dip, frequency)
widgets.explore_scan(line, vmin=0.8 * velocity, vmax=1.4 * velocity, panels=61)

# %%
figure, best = dip_moveout.follow_beds(line, dips["line"], velocity, dip)
paper.figure(
    "dip_moveout",
    figure,
    "Top: the line stacked, corrected for dip, and migrated, all at the true velocity. Bottom: the envelope "
    "at the dashed midpoint against velocity. The label is the best velocity for a point of the dipping bed.",
    numbers=best,
)

# %%
stacking = velocity / np.cos(np.radians(dip))
paper.claim(
    "A.4: the dipping bed stacks best at v / cos θ (km/s)",
    best["stack"],
    expected=stacking,
    tolerance=0.01 * stacking,
)
for stage, words in (("dmo", "DMO"), ("migrated", "DMO and migration")):
    text = f"A.7: after {words} the dipping bed is best at the medium's velocity (km/s)"
    paper.claim(text, best[stage], expected=velocity, tolerance=0.01 * velocity)

# %% [markdown]
# Hale's DMO looks quite different. It corrects each constant-offset section for normal moveout at $v$, to
# time $t_n$, and then applies an integral that is not a Fourier transform:
#
# $$q_{DMO}(\omega_0, k_y) = \int dh \int dt_n\, A^{-1} e^{iA\omega_0 t_n}\, q(t_n, k_y, h),
#   \qquad A = \sqrt{1 + \frac{h^2D^2}{t_n^2}}. \tag{A.8, A.12}$$
#
# For one dip, put $t_0 = A t_n$, so that $t_0^2 = t_n^2 + h^2D^2$ (A.13) and $dt_n/dt_0 = A$ (A.14). The
# weight cancels, the exponent becomes $i\omega_0 t_0$, and the data are read at
#
# $$t^2 = t_0^2 + \frac{4h^2}{v^2}\cos^2\theta = t_0^2 + \frac{4h^2}{v_\theta^2}. \tag{A.19, A.20}$$
#
# That is A.7 with its two integrals exchanged. The two programs compared below share only the interpolator,
# and agree in amplitude as well as in time.
#
# **Corrected.** A.19 is printed with $\cos\theta$ for $\cos^2\theta$, which would make the 29° bed stack at
# 2.14 km/s rather than 2.29. A.22, the last form of Hale's integral, has $v$ where $v_\theta$ belongs. The
# dip filter of A.2 and A.3 has to be read as a Dirac delta in $D$.

# %%
figure, misfit = dip_moveout.compare_with_hale(line, velocity)
paper.figure(
    "hale_equivalence",
    figure,
    "DMO by moving data between stacks, DMO by Hale's integral over constant-offset sections, and their "
    "difference on a scale fifty times finer.",
    numbers=misfit,
    atol=1e-4,
)
paper.claim("A.22: velocity-space DMO equals Hale's (relative rms difference)", misfit["dmo"], at_most=0.01)
paper.claim("A.22: a stack without DMO does not (relative rms difference)", misfit["no_dmo"], at_least=0.3)

# %% [markdown]
# ## B. The offset ratio where velocity varies with depth
#
# The operator that predicts migration slowness spreads each trace's weight along its two rays. At the depth
# $z_a$ of an anomaly those rays are $2\mu$ apart, against $2h$ at the surface, so the weight is concentrated
# by $\gamma = h/\mu$. At zero offset that is $0/0$. In a slowness $s(z)$, a ray with parameter $p$ that
# rises from the bed has moved sideways by
#
# $$x(z) = \int_z^{z_d} \frac{p\,dz'}{\sqrt{s^2 - p^2}}, \qquad
#   \frac{dx}{dp} = \int_z^{z_d} \frac{s^2\,dz'}{(s^2 - p^2)^{3/2}}, \tag{B.2, B.4}$$
#
# and l'Hôpital's rule gives the limit along the normal ray:
#
# $$\gamma = \frac{(dx/dp)_{z=0}}{(dx/dp)_{z=z_a}}, \qquad\text{which is }\frac{z_d}{z_d - z_a}
#   \text{ in constant slowness.} \tag{B.5, B.6}$$
#
# Below, velocity rises from 1.6 to 3.4 km/s at a bed that dips 25°. Rays steepen as they rise, so the fan
# opens early and $\gamma$ is smaller than for straight rays. The last panel tests the whole operator on a
# weak anomaly, against the slownesses that flatten bent-ray times.
#
# **Corrected.** B.1 to B.4 are printed with their limits exchanged, a sign that cancels in B.5. The numerator
# of B.6 must start at $z_d$, not $z_a$.

# %%
geometry = compendium.load("fowler1988/geometry.toml")
figure, layered = ray_geometry.follow_offset_ratio(geometry["layers"])
paper.figure(
    "offset_ratio",
    figure,
    "Left: the offset ratio. Middle: G_w of one point in this background, and the anomaly (+). Right: the "
    "response along the bed, with lines and dots as on the left.",
    numbers=layered,
    atol=0.02,
)

# %%
paper.claim("B.5: γ matches a pair of traced rays (largest error, %)", layered["ratio_layered"], at_most=0.1)
paper.claim(
    "B.6: the constant-slowness γ does not, in a gradient (%)", layered["ratio_straight"], at_least=10
)

# %% [markdown]
# For a flat bed the operator is exact to first order. At 25° a few percent remain however weak the anomaly
# is, because the filter linearises about the pyramid of the rms slowness, which only approximates steep rays
# in a strong gradient.

# %%
_, level = ray_geometry.follow_offset_ratio(geometry["layers"] | {"dip": 0.0})
text = "B: for a flat bed, the operator in v(z) predicts bent-ray slownesses (largest misfit, % of range)"
paper.claim(text, level["response_layered"], at_most=5)
text = "B: at 25° it is only approximate, but beats straight rays (ratio of the largest misfits)"
paper.claim(text, layered["response_layered"] / layered["response_straight"], at_most=1 / 3)

# %% [markdown]
# ## C. The pyramid, dip by dip
#
# A point at $(x_d, z_d)$ diffracts into every midpoint and offset, and its times form a pyramid. A bed
# through the point reflects into only some of those traces. Here $\theta > 0$ deepens towards $+x$. The two
# legs of a trace make the angles $\theta \pm \zeta$ with the vertical, and adding their tangents gives the
# trace's dip:
#
# $$\tan 2\theta = \frac{2z_d\,(y - x_d)}{z_d^2 - (y - x_d)^2 + h^2}. \tag{C.12}$$
#
# Each dip thus owns a hyperbola in the $(y, h)$ plane. In a form that holds for either sign of $\theta$, and
# for zero,
#
# $$y - x_d = \frac{(z_d^2 + h^2)\sin 2\theta}{z_d\cos 2\theta + \sqrt{z_d^2 + h^2\sin^2 2\theta}}.
# \tag{C.18}$$
#
# One trace on it passes a given anomaly. With $\xi = \gamma\,(x_a - x_d)$, that trace has
#
# $$y - x_d = \frac{z_d^2 + \xi^2}{2\,(z_d\cot 2\theta + \xi)}, \qquad h = |y - x_d - \xi|. \tag{C.22, C.23}$$
#
# A sum over traces becomes a sum over dips, or over angles of incidence, with one and the same weight:
#
# $$\frac{\partial\theta}{\partial y} = \frac{\partial\zeta}{\partial h}
#   = \frac{z_d\,[z_d^2 + (y - x_d)^2 + h^2]}{[z_d^2 - (y - x_d)^2 + h^2]^2 + 4z_d^2(y - x_d)^2}. \tag{C.24}$$
#
# **Corrected.** C.2 needs $g - x$ for $g - s$, and C.5 measures positions from $x_d$. The asymptotes (C.14)
# are $\pm h = y - x_d + z_d\cot 2\theta$, and the foci (C.15) are centred on $x_d - z_d\cot 2\theta$.

# %%
figure, pyramid = ray_geometry.decompose_pyramid(geometry["pyramid"])
paper.figure(
    "dip_decomposition",
    figure,
    "The times of a point at 1.5 km depth, and the weight of each trace. Lines are traces of one dip, and "
    "dots those that pass an anomaly at (0.75, 0.6) km.",
    numbers={"weight_range": pyramid["weight_range"]},
)

# %%
paper.claim(
    "C.18: traced rays on each dip's curve reflect at the point (largest miss, km)",
    pyramid["reflection"],
    at_most=1e-3,
)
paper.claim(
    "C.22: one leg of that trace passes the anomaly (largest miss, km)", pyramid["anomaly"], at_most=1e-9
)
paper.claim(
    "C.24: the weight is ∂θ/∂y (relative error against differences)", pyramid["dip_rate"], at_most=1e-3
)
paper.claim(
    "C.29: it is ∂ζ/∂h as well (relative error against differences)", pyramid["angle_rate"], at_most=1e-3
)

# %% [markdown]
# ## D. Two ways to fit a hyperbola
#
# Toldi fits a straight line $t^2 = \tau^2 + s^2x^2$ (D.1) over the full offsets $x = 2h$. Small delays then
# change its parameters by
#
# $$\Delta s = \frac{\sum_j (x_j^2 - \overline{x^2})\,t_j\,\Delta t_j}{s\sum_j (x_j^2 - \overline{x^2})^2},
# \qquad \Delta\tau = \frac{\sum_j (\overline{x^4} - x_j^2\,\overline{x^2})\,t_j\,\Delta t_j}
#   {\tau\sum_j (x_j^2 - \overline{x^2})^2}. \tag{D.6, D.7}$$
#
# No change of variables straightens a pyramid, so the thesis expands the time itself and solves by least
# squares:
#
# $$\Delta t_j \approx \frac{s\,x_j^2}{t_j}\,\Delta s + \frac{\tau}{t_j}\,\Delta\tau. \tag{D.8–D.10}$$
#
# A residual in $t^2$ is $2t$ times one in $t$. Weighting the squared residuals by $z^2 + h^2 = t^2/4s^2$
# therefore makes the two fits the same. The cable here is twice the depth, long enough for the weights to
# show.
#
# **Corrected.** D.3 and D.7 are printed with other numerators; the one above is that of D.26. The summands of
# D.15 and D.17 are exchanged.

# %%
figure, fits = ray_geometry.compare_fits(geometry["hyperbola"], seed)
paper.figure(
    "hyperbola_fits",
    figure,
    "What a delay at one offset adds to the fitted slowness and to the zero-offset time.",
    numbers={name: fits[name] for name in ("unweighted", "printed")},
)
paper.claim(
    "D.22, D.26: with weights z² + h² the two fits agree (relative difference)",
    fits["weighted"],
    at_most=1e-10,
)
paper.claim("D: with equal weights they differ (relative difference)", fits["unweighted"], at_least=0.05)
paper.claim(
    "D.6, D.7: the filters predict a fresh fit to delayed times (relative error)", fits["refit"], at_most=1e-3
)
paper.claim("D.7 as printed does not (relative error)", fits["printed"], at_least=0.5)

# %% [markdown]
# ## E. Inversion on a fixed grid of data
#
# The operators $\mathbf G_s$, $\mathbf G_\tau$ and $\mathbf G_y$ follow a reflecting point, whose image moves
# as the model $\mathbf m$ changes. The migrations, though, come on a fixed grid of $(y, \tau)$. There the
# migration slowness $s$ changes by $\mathbf H\, \Delta\mathbf m$, and the energy $Q$ has a gradient:
#
# $$\mathbf H = \mathbf G_s - \frac{\delta s}{\delta \tau}\, \mathbf G_\tau
#   - \frac{\delta s}{\delta y}\, \mathbf G_y, \tag{E.9}$$
#
# $$\nabla_m Q = \mathbf H^T \nabla_s Q. \tag{E.13}$$
#
# Each cycle climbs along that gradient, moves the reflecting points by $\mathbf G_y \Delta\mathbf m$ and
# $\mathbf G_\tau \Delta\mathbf m$, interpolates back to learn which $(x, z)$ now lies at each grid point,
# turns the migrated image's time dips into dips, and builds $\mathbf H$ again. The appendix gives no example.
# Ours is an anomaly 5 % fast among five flat beds, under a 2 km cable.
#
# ### What the slownesses can tell
#
# First suppose that $s$ is known exactly along each bed, from bent rays. One damped solve with $\mathbf G_s$
# finds the anomaly but not its shape, because part of the response is not linear. Going beyond the appendix,
# we can relinearise: place the beds in the new model, trace rays again, and solve for what is left.

# %%
lens = lateral.Lens(**compendium.load("fowler1988/lens.toml"))
horizons = lens.horizons()
once, again = (
    invert_horizons(horizons, lens.model(0), update=update) for update in ("linear", "relinearized")
)
first, last = lens.recovery(once.depth_velocity), lens.recovery(again.depth_velocity)
paper.figure(
    "horizon_inversion",
    lateral.plot_recoveries(
        lens, {"One linear solve": once.depth_velocity, "Relinearised": again.depth_velocity}
    ),
    "The anomaly recovered from exact migration slownesses on five beds (grey).",
    numbers={"linear": first, "relinearized": last},
    rtol=0.01,
)
paper.claim("E: one linear solve finds the anomaly (correlation)", first.correlation, at_least=0.9)
paper.claim("E: one linear solve leaves under half of it (relative error)", first.error, at_most=0.5)
paper.claim("E: bent-ray residuals sharpen it (correlation)", last.correlation, at_least=0.97)
paper.claim("E: bent-ray residuals leave under a quarter of it (relative error)", last.error, at_most=0.25)
paper.claim("E: bent-ray residuals recover its peak (fraction)", last.centre, at_least=0.8)
paper.claim(
    "E: the beds end at their true depths (largest error, m)", 1000 * lens.depth_error(again.depth), at_most=5
)

# %% [markdown]
# ### From waveforms
#
# Now the data are noisy finite-difference shots, and nothing is picked. The one-dimensional analysis supplies
# the start, and the image from which dips are taken. `update="linear"` is the appendix's algorithm. It has
# the bias of peak energy that [Fowler 1987](../fowler1987/fowler1987.ipynb) shows, as well as the error of
# linearising.
#
# The relinearised update, which `mvalib analyze --method fowler` runs, has neither. It takes each strong
# piece of the image down its normal ray, traces the reflections from that point through the present model,
# and scans the recorded traces along those times for the residual $\Delta s$. In the right model every
# residual is zero, however far the moveout is from a hyperbola.

# %%
shots = lens.wave_line(shot_spacing=0.1, noise=0.05, seed=seed)
layered_start = inversion.analyze_rms(shots)
printed, relinearised = (analyze_fowler(shots, layered_start, update=u) for u in ("linear", "relinearized"))
dix = inversion.time_to_depth(layered_start.interval_velocity, layered_start.interval_velocity, printed.z)
models = {
    "One-dimensional": dix,
    "Appendix E": printed.depth_velocity,
    "Relinearised": relinearised.depth_velocity,
}
scores = [lens.correlation(model) for model in models.values()]
paper.figure(
    "waveform_inversion",
    lateral.plot_recoveries(lens, models),
    "The anomaly recovered from waveforms. The one-dimensional method misses it, the appendix's ascent "
    "finds it, and relinearising cleans it. The claims' anomaly correlation first removes the best plane.",
    numbers={"correlation": scores[1:]},
    rtol=0.03,
)
paper.claim("E: the one-dimensional result misses the anomaly (anomaly correlation)", scores[0], at_most=0.3)
paper.claim("E: the fixed-grid ascent finds it from waveforms (anomaly correlation)", scores[1], at_least=0.7)
paper.claim("E: the relinearised update does better (anomaly correlation)", scores[2], at_least=0.85)

# %%
semblance = relinearised.mean_semblance.values[[0, -1]]
paper.figure(
    "residual_slowness",
    lateral.plot_inversion(lens, layered_start, relinearised),
    "Under a fast anomaly the beds ask for a higher slowness, and on its flanks for a lower one (top left). "
    "The inversion explains that, and its map takes the pull-up out of the deepest bed (true depth in red).",
    numbers={"semblance": semblance},
    rtol=0.01,
)
paper.claim("E: the final model flattens the gathers (mean semblance)", semblance[1], at_least=0.97)

# %% [markdown]
# ### When the map folds
#
# The appendix warns that the map between $(y, \tau)$ and $(x, z)$ may fail to be one-to-one. A slow anomaly
# is a converging lens, and if it is strong enough the paths along which time migration places its points
# cross beneath it. No time image can then be moved to depth. Both updates test their map, mark the fold,
# lower the confidence there and say so; the linear ascent also stops.

# %%
figure, (mild, strong) = lateral.plot_folding(lens, (0.024, 0.08))
paper.figure(
    "folding_map",
    figure,
    "Lines of constant midpoint and of constant migrated time, drawn where they lie in depth. The stronger "
    "anomaly folds the grid.",
    numbers={"first_fold": float(strong.map_z.where(strong.folded).min())},
    rtol=0.03,
)
paper.claim(
    "E: the map stays one-to-one under a 5 % anomaly (folded points)", int(mild.folded.sum()), at_most=0
)
paper.claim("E: a 16 % anomaly folds it, and that is reported (warnings)", len(strong.warnings), at_least=1)
print(*strong.warnings)

# %% [markdown]
# ## F. How reflectors move during migration
#
# In this appendix alone, $\theta > 0$ is a bed that *rises* towards $+x$. In slowness $s$, its point $(x, z)$
# is recorded at zero offset at
#
# $$y = x - z\tan\theta, \qquad t = 2sz\sec\theta. \tag{F.1, F.2}$$
#
# Migration with another slowness $s'$ gives it the dip $\sin\theta' = (s/s')\sin\theta$ (F.5), and puts it at
#
# $$\tau' = 2sz\sec\theta\sqrt{1 - \frac{s^2}{s'^2}\sin^2\theta}, \tag{F.15}$$
#
# $$y' = x - z\tan\theta\left(1 - \frac{s^2}{s'^2}\right). \tag{F.18}$$
#
# **Corrected.** F.15 is printed without $\sec\theta$, and F.17 and F.18 with $s^2/2s'^2$. In that form the
# true slowness would not return the point to $(x, 2sz)$. F.6 to F.9 need $s'$ in place of $s$ in $t/2s$, and
# the derivatives in F.19 to F.22 are with respect to $s'$.

# %%
figure, moved = dip_moveout.track_segment(dips["segment"], velocity, dip, frequency)
paper.figure(
    "reflector_movement",
    figure,
    "A short dipping segment migrated with three slownesses, and the path predicted for its centre. The "
    "graphs compare its centre of energy with the equations, as corrected and as printed.",
    numbers=moved,
    atol=1e-4,
)
paper.claim(
    "F.18: the segment's midpoint is as predicted (largest miss, km)", moved["corrected_y"], at_most=0.01
)
paper.claim(
    "F.15: the segment's time is as predicted (largest miss, s)", moved["corrected_tau"], at_most=0.008
)

# %% [markdown]
# Near the true slowness the point moves at the rates
#
# $$\frac{dy'}{ds'} = -\frac{t}{s^2}\sin\theta, \qquad \frac{d\tau'}{ds'} = \frac{t}{s}\sin\theta\tan\theta,
#   \tag{F.21, F.22}$$
#
# which limit the spacing of a cube's panels. The criterion itself is in a chapter that was not available, so
# this one is **reconstructed**. Part of the movement slides the bed along itself and changes nothing. The
# rest, measured in time along the normal, is $\cos\theta\,d\tau' + 2s\sin\theta\,dy' =
# -(t/s)\sin^2\theta\,ds'$. Keeping it within half a period at frequency $f$ requires
#
# $$\Delta s \le \frac{s}{2ft\sin^2\theta}.$$
#
# `imaging.slowness_axis` applies this limit for a 30° dip at the end of the record, together with the like
# one for normal moveout.

# %%
paper.claim(
    "F.21: measured over predicted rate of lateral movement", moved["rate_y"], expected=1, tolerance=0.03
)
paper.claim(
    "F.22: measured over predicted rate of vertical movement", moved["rate_tau"], expected=1, tolerance=0.03
)

# %%
figure, errors = dip_moveout.sample_slowness(dips["segment"], velocity, dip, frequency)
paper.figure(
    "slowness_sampling",
    figure,
    "The image at the true slowness, interpolated from panels on either side of it. Δs is the limit for "
    "twice the wavelet's peak frequency. Panels further apart leave ghosts of the bed.",
    numbers={"errors": list(errors.values())},
)
paper.claim(
    "F: panels Δs / 2 apart give the image between them (relative rms error)", errors[0.5], at_most=0.01
)
paper.claim("F: panels 2 Δs apart do not (relative rms error)", errors[2.0], at_least=0.3)

# %%
paper.finish()
