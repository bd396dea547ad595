from treevidence.likelihood.by_point.general._portable import *  # noqa: F403
