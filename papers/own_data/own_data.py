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
# # Your own data
#
# What do these methods make of your line? This notebook takes a SEG-Y or SU file through the steps of
# `mvalib analyze` one at a time, with a figure to check after each: geometry, conditioning, scan, inversion
# and export. Without a file it makes a raw land line of its own.
#
# Set `path` below and run all cells, or from a terminal:
#
# ```
# mvalib reproduce own_data -o out -p path line.sgy
# ```
#
# For a public field file, set `path = mvalib.datasets.fetch("viking_small.segy")` after `import mvalib`;
# `mvalib.datasets.catalog()` gives the credits and licences. The notebook holds the line in memory twice, so
# leave files of several gigabytes to the command line.

# %% tags=["parameters"]
path = ""  # a 2-D prestack line or one gather; empty for the built-in line
units = ""  # "m" or "ft", if the file does not say
dt = 0.0  # s, if the file does not say
cmp_spacing = 0.0  # km between CDP numbers, if the file has no coordinates
water_depth = 0.0  # km
vmin = 1.4  # km/s, the range of the scan that is shown
vmax = 5.0
seed = 1

# %% tags=["setup"]
import numpy as np

from mvalib import compendium, imaging, inversion, io
from mvalib.experiments import own_data
from mvalib.viz import widgets

paper = compendium.Paper("own_data")
example = compendium.load("own_data/line.toml")
file = path or own_data.write_example(paper.folder, example, seed)
options = {"units": units or None, "dt": dt or None, "cmp_spacing": cmp_spacing or None}

# %% [markdown]
# ## Geometry
#
# Start with what the headers say. Lengths are in km and times in s. Read the `notes`: they list every
# assumption, and a wrong unit of length makes every velocity wrong by the same factor. If the file cannot be
# analysed, `problem` says why. `help(io.read)` lists further options, such as header words in unusual bytes.

# %%
facts = io.describe(file, **options)
{name: value for name, value in facts.items() if name != "file"}

# %% [markdown]
# In the stacking chart each shot is a diagonal row of dots. Rows that bend or stray mean wrong coordinates.
# Velocity comes from the spread of offsets, so expect less of it at the ends of the line, and at depths much
# beyond the longest offset.

# %%
raw = io.read(file, **options)
paper.figure(
    "geometry",
    own_data.plot_geometry(raw),
    "Midpoint and offset of every live trace (top), and the number of traces in each midpoint bin (bottom).",
    numbers={name: facts[name] for name in ("live_traces", "midpoints", "fold_max", "offset_max")},
)

# %% [markdown]
# ## Conditioning
#
# Every method here seeks the velocity that gives the most energy, so the energy must be that of reflections.
# `condition` removes spikes, mutes the first arrivals, filters out ground roll and evens out the amplitudes,
# with each parameter taken from the data. If the result looks wrong, overrule it, as in `band=(12, 50)`,
# `mute=1.8` or `gain="agc"`.

# %%
line = io.condition(raw, water_depth=water_depth or None)
low, high = line.attrs["band"]
paper.figure(
    "conditioning",
    own_data.plot_conditioning(raw, line),
    f"Traces from the middle of the line. Pass band: {low:g} to {high:g} Hz. Mute: {line.attrs['mute']}.",
    numbers={"band": [low, high], "dominant_frequency": line.attrs["dominant_frequency"]},
    rtol=0.03,
)

# %% [markdown]
# ## Scan
#
# Now migrate the middle of the line at many constant velocities
# ([Fowler 1988](../fowler1988/fowler1988.ipynb)). Each bed is sharp in the panel of its own rms velocity,
# whatever its dip. A lone gather cannot be migrated, and is stacked instead. The peaks of the envelope should
# lie inside the range; if they do not, change `vmin` and `vmax`. A second, slower trend is multiples.

# %%
middle = own_data.central_part(line, 120)
slowness = imaging.slowness_axis(middle, vmin, vmax)
scan = imaging.migration_scan if facts["kind"] == "line" else imaging.constant_velocity_stacks
cube = scan(middle, slowness)
paper.figure(
    "scan",
    own_data.plot_scan(cube),
    "Images at constant velocities, and the envelope of all of them averaged over midpoints.",
    numbers={"mean_square": float((cube**2).mean())},
    rtol=0.02,
)

# %% [markdown]
# Before the computer does it, try to find the velocities yourself: drag the interval velocity until its rms
# curve runs through the peaks, or step the optimiser.

# %%
widgets.explore_ascent(cube)

# %% [markdown]
# ## Inversion
#
# `analyze_rms` scans the whole line over a range that it finds for itself, and climbs to the smooth interval
# velocity whose image is strongest ([Fowler 1985](../fowler1985/fowler1985.ipynb)). Where `confidence` is
# under 0.3 the data do not constrain the velocity, and what is drawn there is interpolation.

# %%
result = inversion.analyze_rms(line, water_depth=water_depth or None)
print(*result.attrs["warnings"], sep="\n")
centre = result.isel(midpoint=result.sizes["midpoint"] // 2, time=slice(100, -50, 50))
paper.figure(
    "result",
    own_data.plot_result(result),
    "The image, the velocity that made it, and how far to trust that velocity.",
    numbers={"interval_velocity": centre.interval_velocity.values},
    rtol=0.01,
)

# %% [markdown]
# With field data there is no truth to compare with, so check the gathers. Flat beds should come out flat
# after moveout. Dipping beds curve up a little even at the right velocity, because they stack at
# $v / \cos\theta$; multiples curve down.

# %%
paper.figure(
    "moveout",
    own_data.plot_moveout(line, result, slowness),
    "The central traces, their conventional semblance with the rms velocity found, and the same traces "
    "corrected with that velocity.",
    numbers={"rms_velocity": centre.migration_velocity.values},
    rtol=0.005,
)

# %% [markdown]
# ## Export
#
# The netCDF file holds everything, in km and s. The SEG-Y sections and the velocity functions, which Seismic
# Unix reads with `sunmo par=velocities.par`, are in metres and carry the input's CDP numbers.

# %%
io.write_netcdf(result, paper.folder / "result.nc")
io.write_velocity_functions(result.migration_velocity, paper.folder / "velocities.par", cdp=line)
for name in ("image", "migration_velocity", "interval_velocity"):
    io.write_segy(result[name], paper.folder / f"{name}.sgy", cdp=line)

# %% [markdown]
# ## What next
#
# This method suits velocity that changes slowly along the line. If beds sag or rise under a shallow anomaly,
# go on to a depth method with `mvalib analyze FILE -o DIR --method fowler` or `--method planewave`;
# [the comparison](../comparison/comparison.ipynb) says which to use when.
#
# For the built-in line we do know the answer, between its first and last beds and away from its ends.

# %%
if not path:
    inside = result.sel(midpoint=slice(0.8, 2.7), time=slice(0.45, 1.9))
    truth = own_data.true_velocity(example, inside.time)
    error = {name: 100 * np.sqrt(((inside[name] / truth[name] - 1) ** 2).mean()) for name in truth}
    paper.claim("From the raw file, rms velocity is within 1 % (rms)", error["migration_velocity"], at_most=1)
    paper.claim(
        "From the raw file, interval velocity is within 3 % (rms)", error["interval_velocity"], at_most=3
    )
paper.finish()
