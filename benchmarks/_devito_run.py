"""Time Devito's eighth-order acoustic step. Run by an interpreter that has Devito, never imported.

Arguments: rows, depth cells, steps, spacing (km), step (s), velocity (km/s), an .npy wavelet, and a file
for the last wavefield along the source's depth. Prints the least seconds that the compiled time loop takes
with the damping term of an absorbing border, and without.
"""

import sys
import time


def main() -> None:
    import numpy as np
    from devito import Eq, Function, Grid, Operator, SparseTimeFunction, TimeFunction, configuration

    nx, nz, steps = map(int, sys.argv[1:4])
    spacing, step, velocity = map(float, sys.argv[4:7])
    configuration["log-level"] = "ERROR"
    grid = Grid(shape=(nx, nz), extent=((nx - 1) * spacing, (nz - 1) * spacing), dtype=np.float32)
    u = TimeFunction(name="u", grid=grid, time_order=2, space_order=8)
    scale = Function(name="scale", grid=grid)
    scale.data[:] = (velocity * step) ** 2
    source = SparseTimeFunction(name="source", grid=grid, npoint=1, nt=steps)
    source.coordinates.data[:] = nx // 2 * spacing, nz // 2 * spacing
    source.data[:, 0] = np.load(sys.argv[7]) * (velocity * step / spacing) ** 2
    damping = Function(name="damping", grid=grid)
    damping.data[:8] = damping.data[-8:] = 0.05
    plain = 2 * u - u.backward + scale * u.laplace
    for update in (plain - damping * (u - u.backward), plain):
        operator = Operator([Eq(u.forward, update), source.inject(field=u.forward, expr=source)])
        times = []
        for _ in range(5):
            u.data[:] = 0
            start = time.process_time()
            summary = operator.apply(time_m=0, time_M=steps - 1)
            # CPU time includes Python's part, and Devito's own timer includes waiting for a busy core.
            times += [time.process_time() - start, sum(entry.time for entry in summary.values())]
        print(min(times))
    np.save(sys.argv[8], u.data[steps % 3, :, nz // 2])


if __name__ == "__main__":
    main()
