"""The public classes, which check their input, call the layers below and label the results."""
