"""The Gibbs sampler, and the arrays that it works on."""
