"""DSGE models whose shock volatility switches."""
