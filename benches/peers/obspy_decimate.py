"""100 Hz to 1 Hz by ObsPy's own decimation, which takes factors up to 16: INPUT OUTPUT.

The script prints the seconds that it took after its imports, and the samples that it wrote.
"""

import sys
import time

import numpy as np
import obspy
import obspy.signal.filter


def main(path: str, output: str) -> None:
    began = time.perf_counter()
    trace = obspy.read(path, format="MSEED")[0].decimate(10).decimate(10)
    trace.data = np.rint(trace.data).astype(np.int32)
    trace.write(output, format="MSEED", encoding="STEIM2", reclen=512)
    print(time.perf_counter() - began, len(trace))


if __name__ == "__main__":
    main(*sys.argv[1:])
