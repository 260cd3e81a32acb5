"""From the text of a Dynare .mod file to a model that can be linearised for a batch of draws.

``loader`` finds the file and its ``sidecar``; ``macro`` expands it; ``parser`` turns it into ``syntax``;
``calibration`` follows its assignments in order; ``compiler`` differentiates the equations and writes their
`msdsge.equations.form.FirstOrderForm`. A ``definition`` is all that with parameter values. No code is
generated from the text at any step.
"""
