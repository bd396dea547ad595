from treevidence.treesearch.screen._portable import *  # noqa: F403
