"""What the ``msvar`` and ``msdsge`` commands share.

These modules import numpy, pandas and numba only inside functions, so that ``--help`` answers at once.
"""
