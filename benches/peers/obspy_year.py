"""VHZ and UHZ from day files, as a user of ObsPy would derive them: FOLDER OUTPUT FILTER FILTER.

A filter is a file of doubles: the factor, and then the taps. The script prints the seconds that
it took after its imports, and the samples that it wrote.
"""

import sys
import time
from pathlib import Path

import numpy as np
import obspy
from scipy.signal import upfirdn

HISTORY = 390


def main(folder: str, output: str, *filters: str) -> None:
    began, written = time.perf_counter(), 0
    stages = [(numbers[1:], int(numbers[0])) for numbers in map(np.fromfile, filters)]
    histories = [np.zeros(HISTORY) for _ in stages]
    with open(output, "wb") as out:
        for path in sorted(Path(folder).iterdir()):
            trace = obspy.read(str(path), format="MSEED")[0]
            samples = trace.data.astype(np.float64)
            for number, (taps, factor) in enumerate(stages):
                joined = np.concatenate([histories[number], samples])
                histories[number] = joined[-HISTORY:]
                samples = upfirdn(taps, joined, down=factor)[HISTORY // factor : len(joined) // factor]
                trace.stats.starttime -= len(taps) // 2 * trace.stats.delta
                trace.stats.delta *= factor
                trace.stats.channel = "VU"[number] + "HZ"
                trace.data = np.rint(samples).astype(np.int32)
                trace.write(out, format="MSEED", encoding="STEIM2", reclen=512)
                written += len(samples)
    print(time.perf_counter() - began, written)


if __name__ == "__main__":
    main(*sys.argv[1:])
