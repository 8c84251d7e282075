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
# # Linear velocity spectra in Snell midpoint coordinates
#
# Can a velocity spectrum be a linear, invertible picture of the data, with interval velocity readable from it
# by a ruler? Image a common-midpoint gather about a slanted plane wave and each reflection collapses to a
# point, whose position gives the velocity above it. This notebook builds that spectrum three ways and tests
# every statement made for it, beside conventional semblance.
#
# **Source.** The conclusions and appendices A to D of a thesis chapter; the chapter itself is lost to us. The
# excerpt carries no name. **The attribution is inferred** from its cross-references: it is very probably
# A. González-Serrano, *Wave Equation Velocity Analysis*, Stanford University, 1982 (SEP-31).
#
# **What is reconstruction.** Equations numbered A to D are the text's, corrected where marked. How velocity
# is read from the foci, the slope window, the formulas of the hyperbolic deformation, the inverse transform
# and the automatic detection are ours. So are all the models: only figure C.1 had a caption.

# %% tags=["parameters"]
seed = 1
ray_parameter = 0.15  # s/km (assumed)
noise = 0.25  # rms, against reflections of unit height (assumed)

# %% tags=["setup"]
import numpy as np

from mvalib import compendium, io
from mvalib.experiments import snell as experiment
from mvalib.imaging.snell import dispersion, snell_spectrum
from mvalib.inversion.foci import analyze_snell, find_foci, focus_layers, focus_velocities
from mvalib.viz import widgets

paper = compendium.Paper("snell_spectra")
models = compendium.load("snell_spectra/models.toml")
earth = experiment.FlatEarth(**models["five_layers"])
gather = earth.gather()

# %% [markdown]
# ## The coordinates (appendix A)
#
# A Snell wave keeps one ray parameter $p_0 = \sin\theta / v$ through flat layers. Snell midpoint coordinates
# travel with it. For a shot at $s$ and a receiver at $g$, both lowered to depth $z$,
#
# $$t' = t - p_0 (g - s) + \tau, \quad y = \frac{g + s}{2}, \quad h = \frac{g - s}{2} + \int_0^z \tan\theta
# \, d\xi, \quad \tau = 2 \int_0^z \frac{\cos\theta}{v} \, d\xi . \tag{A.4}$$
#
# At the surface this is only a **linear moveout**, $t' = t - p_0 x$ at offset $x = 2h$. It tilts the gather
# until the point where each reflection has the slope $p_0$ is its top. Downward continuation then gathers
# the flanks onto that top, which does not move. The image on $(h, \tau)$ is the *linear velocity spectrum*.

# %%
spectrum = snell_spectrum(gather, ray_parameter, earth.profile, analytic=True)
figure, numbers = experiment.coordinates(earth, spectrum)
caption = (
    "Five layers of 1.5 to 3 km/s. Each circle is one focus, drawn also at the point of the gather that it "
    "came from. A semblance peak belongs to no particular trace."
)
paper.figure("coordinates", figure, caption, numbers=numbers)

# %% [markdown]
# ## Reading velocity (reconstructed)
#
# A reflector focuses where $g = s$ and $t = 0$, so by A.4 a layer of thickness $\Delta z$ moves the focus
# by $\Delta h = \Delta z \tan\theta$ and $\Delta\tau = 2 \Delta z \cos\theta / v$. Their ratio does not
# contain the thickness. Between one focus and the next, and from the origin to any one,
#
# $$v^2 = \frac{1}{p_0 \left(p_0 + \Delta\tau / 2\Delta h\right)}, \qquad
# V_{rms}^2 = \frac{2h}{p_0 (\tau + 2 p_0 h)} .$$
#
# Both are exact at any offset; no hyperbola is assumed. $V_{rms}$ is weighted by time along the slanted
# ray. Since $\delta v / v = \tfrac12 \cos^2\theta \; \delta h / \Delta h$, thin layers and small $p_0$ are
# the weak cases.

# %%
foci = find_foci(spectrum)
experiment.table(focus_velocities(foci.half_offset, foci.tau, ray_parameter))

# %% [markdown]
# Try it. This spectrum is imaged at one constant velocity, wrong for every layer. Click on the foci, then
# change that velocity: with a narrow slope window the readings move by a few per cent at most, and with a
# wide one by far more. `explore_foci` takes your own gather too.

# %% tags=["widget"]
explorer = widgets.explore_foci(gather, ray_parameter=ray_parameter, velocity=1.6)
explorer.press("Find the foci")
explorer

# %% [markdown]
# ## The wave equation (appendix A)
#
# With $H = k_h v / 2\omega$, $Y = k_y v / 2\omega$, $T = k_\tau / \omega$, $a = p_0 v$ and $c^2 = 1 - a^2$,
# the double-square-root equation becomes
#
# $$T = 1 - \frac{aH}{c^2} - \frac12 \left\{ \sqrt{1 - \frac{2a(H - Y) + (H - Y)^2}{c^2}}
# + \sqrt{1 - \frac{2a(H + Y) + (H + Y)^2}{c^2}} \right\} , \tag{A.9}$$
#
# and for a vertical reference wave the familiar
#
# $$T = 1 - \tfrac12 \left\{ \sqrt{1 - (H - Y)^2} + \sqrt{1 - (H + Y)^2} \right\} . \tag{A.10}$$
#
# *Corrected:* A.9 follows only if the roots of A.1 are negative, as they are for upcoming waves. And $H$ is
# $\sin\theta - \sin\theta_0$, not the sine of an angle. Without dip, $T$ and its slope vanish at $H = 0$ for
# every $v$. That is why the top of an event stays put when the velocity is wrong.

# %%
figure, numbers = experiment.dispersion_curves(0.3, 2.0)
caption = "The dispersion relation. Dip lifts it off zero, so a dipping bed's focus moves with velocity."
paper.figure("dispersion", figure, caption, numbers=numbers)

h, y = np.meshgrid(np.linspace(-0.5, 0.5, 21), np.linspace(-0.4, 0.4, 17))
vertical = 1 - (np.sqrt(1 - (h - y) ** 2) + np.sqrt(1 - (h + y) ** 2)) / 2
difference = np.abs(dispersion(h, y, ray_parameter=0.0, velocity=2.0) - vertical).max()
paper.claim(
    "A.9 reduces to A.10 for a vertical reference wave (largest difference)", difference, at_most=1e-12
)

# %% [markdown]
# ## Three ways to image (appendices B to D)
#
# **Phase shift** is exact in $v(z)$. With $Y = 0$ in A.9 (equation B.8), each step multiplies the wavefield
# by one phase factor, and the image is its sum over frequency:
#
# $$Q_m = Q_{m-1} \, e^{i \omega \Delta\tau (T_m - 1)}, \qquad q(h, \tau_m) = \frac{1}{LN} \sum_{k_h,
# \omega} Q_m e^{i k_h h} . \tag{B.13}$$
#
# *Corrected:* $Q$ must carry all the earlier shifts, the indices must be signed, and the scale was missing.
#
# **Stolt's method** is exact in constant velocity, and is one change of variable. With
# $b = p_0 v^2 k_h / 2c^2$,
#
# $$\omega = b - \mathrm{sgn}(k_\tau + b) \, R, \qquad R^2 = (k_\tau + b)^2 + b^2 + \frac{k_h^2 v^2}{4c^2} .
# \tag{C.5}$$
#
# *Corrected:* the printed $-b + R$ belongs to the opposite sign of time from the rest of the text. For layers
# the text calls for a **hyperbolic deformation**, which we reconstruct: along each line of constant slope $p$
# the gather is resampled so that the reflections of a trial $v(z)$ become exact hyperbolas of one velocity.
#
# **The fifteen-degree equation** works in $h$ rather than $k_h$, so its velocity may depend on $h$ as well:
#
# $$\frac{\partial f}{\partial\tau} = \frac{v(h, \tau)^2}{8 c^4 (\omega_0 + i\omega)} \frac{\partial^2
# f}{\partial h^2} . \tag{D.4}$$
#
# *Corrected:* the text has $c^2$ for $c^4$, and the other sign of $i\omega$, which defocuses. The equation
# holds only near $p_0$, so we first weight the slopes with a Gaussian **window** round it.

# %%
options = {"ray_parameter": ray_parameter, "velocity": earth.profile, "analytic": True}
spectra = {
    "Phase shift": spectrum,
    "Deformation and Stolt": snell_spectrum(gather, method="stolt", **options),
    "Fifteen degrees": snell_spectrum(gather, method="fifteen_degree", window=0.05, **options),
}
figure, numbers = experiment.methods(earth, spectra)
shift, stolt, fifteen = numbers.values()
caption = "The three methods with the true velocity. The circles are found with no knowledge of the model."
paper.figure("methods", figure, caption, numbers={name: n["peak"] for name, n in numbers.items()})

# %%
paper.claim("Phase shift gives every interval velocity within 0.5 %", shift["error"], at_most=0.5)
paper.claim("Phase-shift foci are within 5 m of the theory", shift["metres"], at_most=5)
paper.claim("Phase-shift foci are within 2 ms of the theory", shift["milliseconds"], at_most=2)
paper.claim(
    "Phase shift focuses: the weakest focus, over the height of the data", shift["peak"], at_least=3.5
)
paper.claim("Deformation and Stolt give every interval velocity within 1 %", stolt["error"], at_most=1)
paper.claim(
    "The fifteen-degree equation gives every interval velocity within 2 %", fifteen["error"], at_most=2
)

# %% [markdown]
# A velocity test alone proves little about the imaging, because the slope window by itself finds the tops to
# about 1 %. So the claims also ask for height, and the methods are compared sample by sample.

# %%
fast, exact = (
    snell_spectrum(gather, ray_parameter, 2.0, method=m, window=0.05) for m in ("stolt", "phase_shift")
)
paper.claim(
    "Stolt matches phase shift in constant velocity (% misfit)", experiment.misfit(fast, exact), at_most=1
)

plain = snell_spectrum(gather, ray_parameter, 2.0, method="stolt", analytic=True)
h, tau = (axis[0] for axis in earth.foci(ray_parameter))
first = {"half_offset": slice(h - 0.03, h + 0.03), "tau": slice(tau - 0.02, tau + 0.02)}
gain = float(abs(spectra["Deformation and Stolt"].sel(first)).max() / abs(plain.sel(first)).max())
paper.claim("The deformation sharpens Stolt's image (first focus, over that at 2 km/s)", gain, at_least=2)

# %% [markdown]
# The change of variable brings in the **obliquity factor**
#
# $$\left| \frac{d\omega}{dk_\tau} \right| = \frac{|k_\tau + b|}{R} . \tag{C.7}$$
#
# It is one along the reference wave and zero for a horizontal wave. The text says that it is usually left
# out; `obliquity=False` does so.

# %%
figure, numbers = experiment.obliquity_curves((0, 17, 37, 64))
caption = (
    "The obliquity factor for four reference angles. Positive values of the abscissa are waves with more "
    "slope than the reference; beyond the zero they travel downward. The range and its sign are assumed."
)
paper.figure("figC1", figure, caption, numbers=numbers)
without = snell_spectrum(gather, ray_parameter, 2.0, method="stolt", window=0.05, obliquity=False)
paper.claim(
    "Near the reference wave the obliquity factor can be omitted (% change)",
    experiment.misfit(without, fast),
    at_most=2,
)

# %% [markdown]
# Expanding A.9 gives $T \approx H^2 / 2c^4$ (D.1, *corrected*). The printed $c^2$ does little harm at small
# angles, so the test below uses $\theta_0 = 37°$. The second derivative is
# $\delta_{hh} / (1 + \delta_{hh}/12)$; the text's 1/6 in D.9 is a matter of tuning, and is `compact=1/6`.

# %%
figure, numbers = experiment.fifteen_degree_power(earth)
paper.figure(
    "power",
    figure,
    "One focus, and the fifteen-degree equation's error with each power of c.",
    numbers=numbers,
    rtol=0.01,
)
paper.claim("With c⁴ the fifteen-degree image is within 2 % of phase shift", numbers["corrected"], at_most=2)
paper.claim("With the printed c² it is not (% misfit)", numbers["printed"], at_least=5)

# %% [markdown]
# The constant $\omega_0$ in D.4 is a viscosity. It makes a **stepout filter** at no cost:
#
# $$\left| \frac{f(\tau)}{f(0)} \right| = \exp\left( -\frac{\omega_0 H^2 \tau}{2c^4} \right) . \tag{D.8}$$

# %%
figure, numbers = experiment.stepout_filter(earth, ray_parameter, viscosity=40.0)
caption = "With no window, the flanks that the equation mistreats trail off the foci. Viscosity removes them."
paper.figure("stepout", figure, caption, numbers={"kept": numbers["kept"]})
paper.claim("Plane waves decay as D.8 says (largest difference in amplitude)", numbers["worst"], at_most=0.04)

# %% [markdown]
# ## The conclusions, one at a time
#
# From here on the foci are found by `focus_layers`, which is told nothing about the model. It images with
# several ray parameters, keeps a focus only if the traces are coherent along the curve that it implies,
# builds layers, and images again. "Semblance, Dix" is an automatic pick of semblance maxima on the same
# gather.
#
# ### 1. The spectrum is linear
#
# Semblance is a ratio of squares, so one event changes the look of another.

# %%
figure, numbers = experiment.linearity(earth, ray_parameter)
caption = "Primaries plus a multiple, and what is left when the transforms of the two parts are subtracted."
paper.figure("linearity", figure, caption, numbers={"semblance": numbers["semblance"]}, rtol=0.02)
paper.claim(
    "The spectrum of a sum is the sum of the spectra (% of the added event)",
    numbers["spectrum"],
    at_most=0.01,
)
paper.claim("Semblance does not add up (% of the added event)", numbers["semblance"], at_least=20)

# %% [markdown]
# Being linear, the spectrum has an inverse, `inverse_spectrum`, and can be edited. Imaged at the velocity of
# water, a multiple is a small patch. `isolate_event` sends that patch back to the gather to be subtracted.

# %%
figure, numbers = experiment.multiple_removal(earth, ray_parameter)
caption = "The first multiple, whose amplitude grows with offset, is removed through its focus."
paper.figure("multiple", figure, caption, numbers=numbers, rtol=0.02)
paper.claim(
    "The inverse restores the unaliased part of the gather (% misfit)", numbers["round_trip"], at_most=8
)
paper.claim(
    "Removing a focus removes its multiple (error against the known primaries, dB)",
    numbers["left"],
    at_most=-14,
)

# %% [markdown]
# ### 2. Energy is a local function of velocity
#
# This holds **in part**. With the right velocity nearly all the energy is at the foci, while semblance
# smears along velocity. With a wrong one each event spreads into an arc, and only its apex is in place.

# %%
figure, numbers = experiment.locality(earth, ray_parameter)
paper.figure(
    "locality",
    figure,
    "Spectra with no slope window, and semblance. Circles are the true foci.",
    numbers=numbers,
    rtol=0.01,
)
paper.claim(
    "With the true velocity, energy lies within a period and 10 % in velocity of its event (share)",
    numbers["true"],
    at_least=0.9,
)
paper.claim("With a constant velocity the spectrum is less local (share)", numbers["constant"], at_most=0.8)
paper.claim("Semblance is less local than either (share)", numbers["semblance"], at_most=0.6)

# %% [markdown]
# ### 3. Any slanted reference wave will do
#
# This holds **in part**. The wave must enter the layer, $p_0 v < 1$, and its tangent point must be on the
# cable. Otherwise `focus_layers` returns a warning and no number. Too small a $p_0$ puts the shallow foci
# within their own width of zero offset, and those layers are merged.

# %%
slopes = np.arange(0.1, 0.56, 0.05)
figure, numbers = experiment.reference_waves(earth, slopes)
caption = "Where each reference wave touches each reflection, and the error that it gives when used alone."
paper.figure("reference_waves", figure, caption, numbers={"worst": numbers["worst"]}, atol=0.1)
paper.claim(
    "Every ray parameter from 0.1 to 0.55 s/km gives its layers within 1 %", numbers["worst"].max(), at_most=1
)
paper.claim("No layer is read from a tangent point beyond the cable", numbers["read_beyond_cable"], at_most=0)
print(*focus_layers(gather, ray_parameters=[0.15, 0.4]).attrs["warnings"])

# %% [markdown]
# ### 4. Interval and rms velocities are measured directly
#
# Semblance fits a hyperbola, which on a long cable is too fast, and Dix's equation passes that bias on. The
# foci have none. Here is the whole of `mvalib analyze --method snell` on a noisy gather, with its defaults.

# %%
four = experiment.FlatEarth(**models["four_layers"])
noisy = io.condition(four.gather(noise=noise, seed=seed))
layers = focus_layers(noisy)
experiment.table(layers[["time", "interval_velocity", "uncertainty", "rms_velocity", "confidence"]])

# %%
figure, numbers = experiment.direct_reading(four, noisy, layers)
paper.figure(
    "direct_reading", figure, "Four layers in noise, with offsets to 3.3 km.", numbers=numbers, atol=0.1
)
middles = four.base - np.diff(four.base, prepend=0) / 2
result = analyze_snell(noisy).isel(midpoint=0)
error = 100 * np.abs(result.interval_velocity.interp(time=middles).values / four.velocity - 1)
paper.claim("With default settings, every layer of a noisy gather is within 2 %", error.max(), at_most=2)
rms = np.sqrt(np.cumsum(2 * np.multiply(four.velocity, four.thickness)) / four.base)
error = 100 * np.abs(result.migration_velocity.interp(time=four.base).values / rms - 1)
paper.claim("Its rms velocities are within 0.5 %", error.max(), at_most=0.5)

# %% [markdown]
# ### 5. Cable truncation and refractions do little harm
#
# Truncation holds **in part**. Losing the near offsets costs almost nothing, where semblance loses its
# shallow events to the stretch mute. Losing the far ones widens the foci, and on the shortest cable, where
# moveout is hyperbolic anyway, they have little advantage left.

# %%
cables = [(0, 3), (0, 2), (0, 1.5), (0, 1), (0.5, 3), (1, 3), (0.6, 2)]
figure, numbers = experiment.truncation(earth, cables, noise=0.1, seed=seed)
caption = (
    "The last cable's spectrum and semblance, and the errors on all seven. A missing bar is a missed layer."
)
paper.figure("truncation", figure, caption, numbers={"foci": numbers["foci"]}, atol=0.15)
paper.claim(
    "With half the cable cut from either end, every layer is within 1 %",
    np.delete(numbers["foci"], 3).max(),
    at_most=1,
)
paper.claim(
    "With a cable of 1 km over 2.4 km of layers, every layer is within 2 %", numbers["foci"][3], at_most=2
)

# %% [markdown]
# A refraction is a straight line, and a straight line has no focus. The test needs the full wavefield, so
# it comes from finite differences, and nothing is muted.

# %%
figure, numbers = experiment.refractions(experiment.FlatEarth(**models["refracting"]))
caption = "A gather with its direct wave, head waves, post-critical reflections and an interbed multiple."
paper.figure("refractions", figure, caption, numbers=numbers, atol=0.15)
paper.claim(
    "With refractions left in, every layer is within 1.5 %", np.abs(numbers["foci"]).max(), at_most=1.5
)

# %% [markdown]
# ### 6. No velocity need be known beforehand
#
# The top of an event does not move with the imaging velocity, but the *brightest point* does, and feeding
# brightest points back can diverge. Two things prevent that here. The first pass uses a narrow slope window.
# And the tilt of the phase at each focus says which slope its energy really has, so that it is followed back
# to the gather along the right ray.

# %%
figure, numbers = experiment.constant_starts(earth, ray_parameter, [1.5, 2.0, 2.5], noise, seed)
paper.figure(
    "constant_start",
    figure,
    "Iteration from constant velocities, with one ray parameter.",
    numbers=numbers,
    atol=0.1,
)
paper.claim("From 1.5 to 2.5 km/s, the first pass is within 6 %", numbers["first"].max(), at_most=6)
paper.claim("After three passes every layer is within 1 %", numbers["third"].max(), at_most=1)
paper.claim("In noise, ten gathers have an rms error under 1 %", numbers["noisy_rms"], at_most=1)

# %% [markdown]
# ### 7. $v(h, \tau)$ resolves a velocity with two values
#
# A multiple and a primary can share a $\tau$, and no $v(\tau)$ focuses both. Their energy stays near their
# own $h$, so the fifteen-degree equation can give each its own velocity. Semblance, which tries every
# velocity, shows both without being asked; what the spectrum adds is that both stay in one invertible
# image.

# %%
figure, numbers = experiment.multivalued(earth)
caption = "Two events with one Snell time. In the third panel the velocity changes at the dotted line."
paper.figure("multivalued", figure, caption, numbers=numbers)
best = np.maximum(numbers["slow"], numbers["fast"])
paper.claim(
    "v(h, τ) focuses both events at once (the weaker, over its best height)",
    min(numbers["both"] / best),
    at_least=0.95,
)
single = max(min(numbers[name] / best) for name in ("slow", "fast"))
paper.claim("Either velocity alone leaves one event blurred", single, at_most=0.6)

# %% [markdown]
# ### 8. The method is sensitive to aliasing, and linear moveout partly cures it
#
# Traces $\Delta x$ apart hold the slopes $|p - p_0| < 1 / (2 f \Delta x)$. Moveout centres that range on the
# slopes of interest, but does not widen it. Semblance sums the traces where they are and hardly notices.

# %%
figure, numbers = experiment.aliasing(earth, coarse=0.1)
caption = "An aliased reflection, imaged without and with linear moveout on one colour scale."
paper.figure("aliasing", figure, caption, numbers=numbers, atol=0.01)
paper.claim("Without moveout, aliasing destroys the focus (height kept)", numbers["without"], at_most=0.3)
paper.claim("With moveout the focus is whole (height kept)", numbers["with"], at_least=0.9)
paper.claim(
    "Slopes far from the reference stay aliased (height kept on a cable from zero offset)",
    numbers["all_slopes"],
    at_most=0.85,
)

# %% [markdown]
# ### 9. Several reference waves reveal what lies between the reflectors
#
# In a uniform layer every ray parameter gives the same velocity. If the layer hides faster and slower
# parts, a flatter ray spends longer in the fast ones, and the estimate climbs with $p_0$. Semblance has one
# number for the interval. This spread is what `focus_layers` reports as the uncertainty.

# %%
figure, numbers = experiment.hidden_layers(earth)
caption = "Two intervals with the same rms velocity, seen by six reference waves."
paper.figure("hidden_layers", figure, caption, numbers=numbers, atol=0.1)
paper.claim("The estimates for a uniform layer agree (% spread)", numbers["uniform_spread"], at_most=0.3)
paper.claim("Those for a layer that varies inside do not (% spread)", numbers["varying_spread"], at_least=1)
paper.claim(
    "They follow ray theory for the hidden layers (% departure)", numbers["varying_departure"], at_most=1
)

# %% [markdown]
# ## What to take away
#
# The spectrum measures interval velocity without the hyperbolic approximation, says which part of which event
# each number came from, and can be edited and inverted. It assumes flat layers, needs distinct reflections,
# and gives only the average velocity between them. The [comparison](../comparison/comparison.ipynb) sets it
# beside the methods that allow dip and lateral change.

# %%
paper.finish()
