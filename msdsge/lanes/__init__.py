"""Linear algebra on many small problems at once, one to each SIMD lane.

A DSGE model's matrices are too small to vectorise, but a sampler asks for hundreds of parameter draws at a
time. So every scalar here is a `Lane`: one float for each of `WIDTH` draws. No operation mixes lanes, which
makes a draw's result independent of its neighbours, bit for bit.
"""
