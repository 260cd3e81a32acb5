"""Does the volatility of US monetary policy shocks switch? The small New Keynesian model, on the public data.

python examples/nk.py
"""

import mscore
import msdsge


def main() -> None:
    data = mscore.datasets.load("us_monetary")
    fits = [msdsge.MSDSGE("nk", data, switching=["monetary"], regimes=k).fit(progress=True) for k in (1, 2)]
    print(mscore.compare(fits), fits[1], sep="\n\n")
    volatile = fits[1].regime_probabilities()[2]
    yearly = volatile.groupby(volatile.index.year).mean()
    print("\nYears more likely volatile than calm:", *yearly.index[yearly > 0.5])


if __name__ == "__main__":
    main()
