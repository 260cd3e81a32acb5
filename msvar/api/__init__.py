"""The public classes and functions. They check the input, call down, and label the result."""
