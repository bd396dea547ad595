from treevidence.treespace.chain._portable import *  # noqa: F403
