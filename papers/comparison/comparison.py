# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # All methods on one line
#
# Five ways to estimate velocity are given the same small marine line and no help. Which is the most accurate,
# what does it cost, and what happens as the noise rises and the cable shrinks? The answers end in advice on
# which to use when.
#
# | Method | What it measures | What it assumes | `--method` |
# |---|---|---|---|
# | Semblance, Dix | The hyperbola that stacks best | Flat layers, short offsets | |
# | Snell | Where each reflection has a chosen slope | Flat layers | `snell` |
# | Fowler 1-D | The time migration with most energy | Any dip; slow lateral change | `rms` |
# | Fowler 2-D | The same, traced to its cause by tomography | Time migration still focuses | `fowler` |
# | Plane waves | Residual moveout after depth migration | Continuous reflectors | `planewave` |
#
# Each has its own notebook: [Snell](../snell_spectra/snell_spectra.ipynb),
# [Fowler in one dimension](../fowler1985/fowler1985.ipynb) and [in two](../fowler1988/fowler1988.ipynb), and
# [Ji's plane waves](../ji1995/ji1995.ipynb).

# %% tags=["parameters"]
seed = 1
noise = 0.1  # rms, over the height of the deepest reflections

# %% tags=["setup"]
from mvalib import compendium, io
from mvalib.experiments import comparison
from mvalib.experiments.snell import FlatEarth

paper = compendium.Paper("comparison")
setting = compendium.load("comparison/line.toml")
earth, survey = setting["earth"], setting["survey"]

# %% [markdown]
# ## The line
#
# Under 250 m of water the velocity grows with depth, except in a lens that is 9 % slow and a little narrower
# than the 2 km cable. Five thin beds, some dipping and one domed, reflect. The shots come from finite
# differences, so no method's own approximations made the data.
#
# Each method runs with its defaults and is told only the depth of the water. The truth is used afterwards,
# for two scores inside the dashed box. **Error** is the rms of estimate / truth − 1. **Anomaly correlation**
# compares the two once the best plane is removed from each; it says whether the lens was found, which a small
# error alone does not.

# %%
velocity = comparison.true_velocity(earth)
truth = velocity.sel({axis: slice(*ends) for axis, ends in setting["scoring"].items()})[::4, ::2]
shots = comparison.record(earth, survey)


def survey_with(noise=noise, cable=survey["far"]):
    line = comparison.degraded(shots, noise=noise, cable=cable, seed=seed)
    return io.condition(line, water_depth=earth["water_depth"])


def compare(**changes):
    return comparison.run_methods(survey_with(**changes), truth, water_depth=earth["water_depth"])


# %%
figure = comparison.plot_line(earth, velocity, truth, {f"Noise {n:g}": survey_with(n) for n in (noise, 1.5)})
paper.figure(
    "line", figure, "The model, and one shot at two levels of noise.", numbers={"rms": float(shots.std())}
)

# %% [markdown]
# ## Error and time
#
# The times are of this run on this machine, and include any compiling of kernels. The last two methods start
# from Fowler 1-D, whose time is counted in theirs.

# %%
results = compare()
comparison.table(results)

# %%
error = {name: result.error for name, result in results.items()}
correlation = {name: result.correlation for name, result in results.items()}
caption = "What each method makes of the lens, with its error. Blue is slow."
paper.figure("anomalies", comparison.plot_anomalies(earth, truth, results), caption, numbers=error, rtol=0.1)

# %% [markdown]
# The two flat-layer methods agree with each other, and are wrong in the same two ways. They give one
# velocity between reflectors, so the gradient becomes a staircase. Worse, they put a *fast* body under the
# slow lens. There the near offsets pass through the lens and the far ones pass beside it, so the moveout is
# too small: the measurement is right and the flat-layer reading of it is wrong. Fowler 1-D has the same
# fault, but its smoothing hides most of it, along with most of the lens. Only the two tomographic methods
# know which rays went where.

# %%
flat, tomographic = ("Semblance, Dix", "Snell"), ("Fowler 2-D", "Plane waves")
paper.claim(
    "Both tomographic methods are within 1.5 %", max(error[name] for name in tomographic), at_most=1.5
)
paper.claim(
    "Both find the lens (anomaly correlation)", min(correlation[name] for name in tomographic), at_least=0.8
)
paper.claim("Fowler 1-D is within 2 %", error["Fowler 1-D"], at_most=2)
paper.claim(
    "Neither flat-layer method finds the lens (anomaly correlation)",
    max(correlation[name] for name in flat),
    at_most=0.5,
)
beneath = {"x": slice(3.6, 4.2), "z": slice(1.3, 1.6)}
excess = min(float((results[name].velocity / truth - 1).sel(beneath).mean()) for name in flat)
paper.claim("Under the slow lens both flat-layer methods are too fast (%)", 100 * excess, at_least=4)

# %% [markdown]
# ## Noise
#
# The noise has the spectrum of the signal, so no filter removes it. At 1.5 the deep reflections can barely be
# seen on a shot. At 3 they cannot, and every method loses the lens.

# %%
noisy = {noise: results} | {level: compare(noise=level) for level in (0.75, 1.5, 3.0)}
figure = comparison.plot_tolerance(noisy, "Noise over the deepest reflections")
numbers = {name: result.error for name, result in noisy[0.75].items()}
paper.figure("noise", figure, "The scores as the noise rises.", numbers=numbers, rtol=0.15)

# %%
paper.claim(
    "Fowler 2-D still finds the lens with noise 1.5 times the signal",
    noisy[1.5]["Fowler 2-D"].correlation,
    at_least=0.8,
)
worst = {name: result.error for name, result in noisy[3.0].items()}
ratio = min(worst[name] for name in flat) / max(worst[name] for name in worst if name not in flat)
paper.claim(
    "In the worst noise, methods that pick single gathers fare worst (ratio of errors)", ratio, at_least=1.5
)

# %% [markdown]
# ## Short cables
#
# Moveout grows as the square of the offset. With 0.6 km of cable, the deepest bed moves by less than half a
# period. Its Snell focus is then wider than the cable, and that method stops at the beds it can still
# measure.

# %%
short = {cable: compare(cable=cable) for cable in (0.6, 1.0)} | {survey["far"]: results}
figure = comparison.plot_tolerance(short, "Far offset (km)")
numbers = {name: result.error for name, result in short[1.0].items()}
paper.figure(
    "cable",
    figure,
    "The scores as the cable is cut. The deepest bed is at 1.7 km.",
    numbers=numbers,
    rtol=0.15,
)

# %%
growth = max(short[1.0][name].error - error[name] for name in error)
paper.claim("Halving the cable to 1 km costs no method more than 1 % of velocity", growth, at_most=1)
least = min(short[0.6][name].error / error[name] for name in error)
paper.claim("At a third of the depth every method is worse (ratio of errors)", least, at_least=1.05)

# %% [markdown]
# ## The other kind of earth
#
# That line favours smooth models and lateral resolution. On one gather over flat, blocky layers the order is
# different. The tomographic methods cannot run at all, and smoothing now does harm.

# %%
layers = FlatEarth(**compendium.load("snell_spectra/models.toml")["four_layers"])
figure, numbers = comparison.flat_layers(layers, noise=0.25, seed=seed)
paper.figure(
    "flat_layers",
    figure,
    "Four flat layers from one noisy gather with offsets to 3.3 km.",
    numbers=numbers,
    atol=0.3,
)
others = min(value for name, value in numbers.items() if name != "Snell")
paper.claim(
    "On flat, blocky layers Snell is the most accurate (next best median error over its own)",
    others / numbers["Snell"],
    at_least=2,
)

# %% [markdown]
# ## Which to use when
#
# - **Start with Fowler 1-D** (`mvalib analyze FILE -o DIR`). It is quick, takes any dip, needs no distinct
#   reflectors, and its image and confidence say whether more is worth trying.
# - **If velocity changes within a cable length, use Fowler 2-D.** The signs are a sag or pull-up in the
#   image, and velocities that swing from slow to fast down one trace. Here it was the most accurate, and
#   kept the lens best as the noise rose and the cable shrank.
# - **Use plane-wave tomography for a true depth migration,** when contrasts are too strong for time
#   migration, or when you have a starting model or picks of your own. It needs reflectors that can be
#   followed along the line, and is usually the slowest.
# - **Use Snell on single gathers over flat layers** with distinct reflections and a long cable. It gives the
#   sharpest interval velocities, with an uncertainty for each, and can remove a multiple.
# - **Look at semblance in any case.** It costs almost nothing and shows multiples at a glance. Trust Dix's
#   equation on it only where the layers are flat and uniform over a cable length.
#
# No method replaces offset: aim for a cable at least half as long as the target is deep. These figures come
# from one model and one draw of the noise; `-p seed 2` repeats them with another.

# %%
paper.finish()
