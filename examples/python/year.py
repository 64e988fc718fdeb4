"""Backtests a battery over a year of prices and plots it: python year.py CONFIG PRICES"""

import sys

import matplotlib.pyplot as plt

import cahn

prices = cahn.read_prices(sys.argv[2])
result = cahn.backtest(sys.argv[1], prices, forecast="yesterday")
print(f"profit {result.summary['battery']['profit']:,.2f}")
periods = result.periods.set_index("start")
periods["cash"].cumsum().plot(title="Profit so far", xlabel="", grid=True)
plt.savefig("year.png")
