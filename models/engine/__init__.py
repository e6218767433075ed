"""What the Bayesian models share: compiled kernels, priors, the sampler and its diagnostics."""
