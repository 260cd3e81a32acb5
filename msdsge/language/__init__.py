"""From the text of a Dynare .mod file to a model that can be linearised for a batch of draws.

``loader`` finds the file and its ``sidecar``; ``macro`` expands it; ``parser`` turns it into ``syntax``,
whose expressions live in one ``graph``; ``calibration`` follows its assignments in order; ``compiler``
differentiates the equations and writes ``tape`` programs; ``form`` runs them. No code is generated from
the text at any step.
"""
