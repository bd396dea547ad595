"""The reference posteriors against which a study's estimates are judged."""
