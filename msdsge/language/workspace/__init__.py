"""The MATLAB code in and beside a model, read by `mscore.matlab`.

A ``session`` adds what Dynare gives that code; ``tracing`` turns it into expressions; ``steady_file`` does so
for NAME_steadystate.m.
"""
