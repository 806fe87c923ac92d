"""What surrounds the fit when ``vpw_fri`` runs as a step.

- ``run`` takes the leads through everything, and makes the result.
- ``grids`` has the three sampling grids: the input's, the sensed one and the output's.
- ``pieces`` keeps the cuts between the pieces of a long range from showing.
- ``fitted`` holds the pulses of a whole signal, and gives their samples, payload, metrics and charts.
"""
