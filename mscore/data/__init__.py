"""Reading, dating, transforming and checking data, and the data sets that come with the package."""
