from treevidence.likelihood.by_point.any_states._portable import *  # noqa: F403
