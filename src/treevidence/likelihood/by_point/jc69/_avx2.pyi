from treevidence.likelihood.by_point.jc69._portable import *  # noqa: F403
