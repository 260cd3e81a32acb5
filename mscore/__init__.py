"""What both model families share: data, chains, evidence, comparison and reports."""

import lazy_loader

__version__ = "0.4.0.dev0"

# The public names are listed in __init__.pyi. Each is imported on first use, so that --help is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
