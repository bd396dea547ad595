"""The errors and the warning that treevidence raises on purpose."""


class InputError(ValueError):
    """A file, argument or setting cannot be used. The message says where, why and what to do."""


class EstimationError(RuntimeError):
    """A method could not give a number for a tree. The message names both."""


class TreevidenceWarning(UserWarning):
    """Part of the input was ignored, or a result should not be taken at face value."""
