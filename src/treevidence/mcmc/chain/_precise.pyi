from treevidence.mcmc.chain._portable import *  # noqa: F403
