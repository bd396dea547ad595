from treevidence.model.general._portable import *  # noqa: F403
