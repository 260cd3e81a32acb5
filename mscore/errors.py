"""The error and the warnings that users see."""


class InputError(ValueError):
    """A mistake in the user's data, model or settings. The message names the cause and the place.

    Examples
    --------
    >>> import mscore
    >>> try:
    ...     mscore.read_data("us_monetary", variables=["inflaton"])
    ... except mscore.InputError as error:
    ...     print(error)
    The data set 'us_monetary' has no column 'inflaton'. Did you mean 'inflation'? The choices are
    output_growth, inflation, interest_rate.
    """


class InputNotice(UserWarning):
    """The input was usable, but part of it was trimmed, skipped or reinterpreted.

    Examples
    --------
    >>> import warnings, mscore
    >>> with warnings.catch_warnings():  # to silence notices that you have read
    ...     warnings.simplefilter("ignore", mscore.InputNotice)
    ...     data = mscore.read_data("us_monetary")
    """


class EstimationWarning(UserWarning):
    """An estimate needs care: it did not converge, or the data say little about part of the model.

    Examples
    --------
    >>> import warnings, mscore
    >>> with warnings.catch_warnings():  # to stop a script at the first doubtful estimate
    ...     warnings.simplefilter("error", mscore.EstimationWarning)
    """
