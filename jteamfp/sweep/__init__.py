"""Many trials in one call: `simulate`.

A *sweep* is every game x grid point x trial of one call. Its grid points fall into *parts*, each of
which shares one compiled program. A part's trials are cut into *tiles*, which fit in memory. A
*task* takes one tile through a range of steps, in this process or on an executor.

    simulate.py   checks the call, and builds the `Sweep` of tiles.py
    driver.py     sizes the tiles (sizing.py), and feeds tasks to an executor
    task.py       runs one task, with the compiled function of program.py
    checkpoint.py saves the sweep on the way, and resuming.py reads it back
    dataset.py    labels the finished arrays
"""
