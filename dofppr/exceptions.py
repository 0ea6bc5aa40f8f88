"""The package's own category of warnings."""


class CorrelatedNoiseWarning(UserWarning):
    """Cross-validation chose a model that seems to follow autocorrelated noise."""
