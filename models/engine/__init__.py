"""What the Bayesian models share: compiled kernels, priors, the sampler and its diagnostics."""

from models.engine.caches import redirect_unwritable_caches

redirect_unwritable_caches()
