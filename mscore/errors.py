"""The error and the warnings that users see."""


class InputError(ValueError):
    """A mistake in the user's data, model or settings. The message names the cause and the place."""


class InputNotice(UserWarning):
    """The input was usable, but part of it was trimmed, skipped or reinterpreted."""


class EstimationWarning(UserWarning):
    """An estimate needs care: it did not converge, or the data say little about part of the model."""
