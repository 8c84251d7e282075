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
# # Velocity analysis with prestack time migration: six appendices
#
# Can a line be migrated at every velocity for little more than the cost of stacking it, and what do the best
# velocities then say about the earth? The appendices of Fowler's thesis supply the pieces: dip moveout done
# by moving data between stacks, the geometry that ties migration slowness to interval slowness, and the rate
# at which an image moves as the slowness changes.
#
# > P. Fowler, 1988, Ph.D. thesis, Stanford University, appendices A to F.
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

from mvalib import compendium
from mvalib.experiments import dip_moveout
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
    "Top: the line stacked, corrected for dip, and migrated, all at the true velocity. Bottom: the envelope at "
    "the dashed midpoint against velocity. The label is the best velocity for one point of the dipping bed.",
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
    "A short dipping segment migrated with three slownesses, and the path predicted for its centre. The graphs "
    "compare its centre of energy with the equations, as corrected and as printed.",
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
    "The image at the true slowness, interpolated from panels on either side of it. Δs is the limit for twice "
    "the wavelet's peak frequency. Panels further apart leave ghosts of the bed.",
    numbers={"errors": list(errors.values())},
)
paper.claim(
    "F: panels Δs / 2 apart give the image between them (relative rms error)", errors[0.5], at_most=0.01
)
paper.claim("F: panels 2 Δs apart do not (relative rms error)", errors[2.0], at_least=0.3)

# %%
paper.finish()
