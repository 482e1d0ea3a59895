"""Draw the README's picture: the worst storm of 2013 at JFK airport, forecast hour by hour.

python examples/storm_picture.py docs/images/storm.png
"""

import sys

import matplotlib.pyplot as plt

import streamtl
from streamtl import plots
from streamtl.data import WIND

wind = streamtl.read_series(WIND, value="wind", key="airport")["JFK"]

figure, ax = plt.subplots(figsize=(9, 3.6), layout="constrained")
plots.event(streamtl.backtest(wind), ax)
ax.set_title("A storm at JFK airport, forecast an hour ahead", loc="left", fontweight="bold", pad=26)
ax.set(xlabel="time (UTC)", ylabel="wind speed (mph)")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "storm.png", dpi=160, bbox_inches="tight")
