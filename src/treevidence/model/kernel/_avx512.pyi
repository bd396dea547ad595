from treevidence.model.kernel._portable import *  # noqa: F403
