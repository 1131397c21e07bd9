"""Draws docs/images/pulse.svg: one pulse through ObsPy's `decimate`, its `resample`, and ours."""

import sys
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import obspy

import decim.obspy


def pulse(seconds: Any) -> Any:
    """A 3 Hz wavelet at 20 s, with nothing above 8 Hz."""
    return np.exp(-(((seconds - 20) / 0.25) ** 2)) * np.cos(2 * np.pi * 3 * (seconds - 20))


def main() -> None:
    start = obspy.UTCDateTime(0.0037)
    source = obspy.Trace(pulse(0.0037 + np.arange(4000) / 100), {"sampling_rate": 100, "starttime": start})
    results = {
        "ObsPy decimate(5)": source.copy().decimate(5),
        "ObsPy resample(20)": source.copy().resample(20),
        "decim.obspy.resample(20)": decim.obspy.resample(source, 20)[0],
    }
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "decim"})
    figure, panels = plt.subplots(1, 3, figsize=(10, 2.8), sharey=True, layout="constrained")
    fine = np.linspace(19.3, 20.9, 300)
    for panel, (name, trace) in zip(panels, results.items(), strict=True):
        times = trace.times("timestamp")
        shown = (fine[0] <= times) & (times <= fine[-1])
        panel.plot(fine, pulse(fine), color="0.6")
        panel.plot(times[shown], trace.data[shown], "o", markersize=4)
        panel.set(title=f"{name}: off by {np.abs(trace.data - pulse(times)).max():.1e}", xlabel="Seconds")
    figure.savefig(sys.argv[1], metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
