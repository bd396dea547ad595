from treevidence.simd._portable import *  # noqa: F403
