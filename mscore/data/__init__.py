"""Reading, dating, transforming and checking data, and the data sets that come with the package."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["datasets"])
