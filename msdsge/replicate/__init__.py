"""The studies that ``msdsge replicate`` runs: regimes in land prices, and good luck or good policy."""

from msdsge.replicate.job import Replication, run

__all__ = ["Replication", "run"]
