"""Liu, Wang and Zha's study of volatility regimes in land prices: what ``msdsge replicate`` runs."""

from msdsge.replicate.job import Replication, run

__all__ = ["Replication", "run"]
