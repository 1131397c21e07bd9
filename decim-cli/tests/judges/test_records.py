"""pymseed and ObsPy read our records, and we theirs."""

import json
from fractions import Fraction

import numpy as np
import obspy
import pymseed
import pytest

LHZ = "data/station/IU.ANMO.00.LHZ.mseed"


def dumped(decim, path):
    rows = [line.split(",") for line in decim(f"dump {path}").splitlines()[1:]]
    times = np.array([row[1][:-1] for row in rows], "datetime64[ns]").astype(np.int64)
    return [row[0] for row in rows], times, np.array([float(row[2]) for row in rows])


def by_pymseed(path):
    names, times, values = [], [], []
    for record in pymseed.MS3Record.from_file(path, unpack_data=True):
        names += [".".join(pymseed.sourceid2nslc(record.sourceid))] * record.numsamples
        times += [record.starttime + round(i * 1e9 / record.samprate) for i in range(record.numsamples)]
        values += list(record.datasamples)
    return names, np.array(times), np.array(values, float)


@pytest.mark.parametrize("length", [2**power for power in range(8, 17)])
@pytest.mark.parametrize("encoding", ["steim1", "steim2", "int16", "int32", "float32", "float64"])
@pytest.mark.parametrize("version", ["mseed2", "mseed3"])
def test_every_format_is_read_back(decim, version, encoding, length):
    decim(f"run {LHZ} -o out --format {version} --encoding {encoding} --record-length {length}")
    names, times, values = dumped(decim, "out")
    assert len(values) == 1401 + 103
    their_names, their_times, their_values = by_pymseed("out")
    assert their_names == names
    assert np.array_equal(their_times, times)
    assert np.array_equal(their_values, values)
    if version == "mseed2":
        traces = sorted(obspy.read("out"), key=lambda trace: (-trace.stats.sampling_rate, trace.stats.starttime))
        assert np.array_equal(np.concatenate([trace.data for trace in traces]), values)
        assert (traces[0].id, traces[0].stats.starttime.ns) == (names[0], times[0])


@pytest.mark.parametrize("rate", ["1/600", "0.00001", "30000", "100000", "19.99995"])
def test_unusual_rates_are_read_back(decim, rate):
    decim(f"sim --rate {rate} --length {float(3000 / Fraction(rate))} -o out")
    _, times, values = dumped(decim, "out")
    _, their_times, their_values = by_pymseed("out")
    assert np.array_equal(their_values, values)
    assert np.abs(their_times - times).max() <= 1e-3 * (times[1] - times[0])


def test_flags_and_timing_quality_are_where_others_look(decim):
    decim(f"run {LHZ} --startup zeros --chain VLP389 -o two")
    decim(f"run {LHZ} --startup zeros --chain VLP389 --format mseed3 -o three")
    for path in ["two", "three"]:
        extras = [json.loads(record.extra)["FDSN"] for record in pymseed.MS3Record.from_file(path)]
        assert extras[0]["Flags"] == {"FilterCharging": True}
        assert "Flags" not in extras[1]
        assert extras[1]["Time"]["Quality"] == 100


@pytest.mark.parametrize("order", ["<", ">"])
@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2"])
def test_steim_of_every_width_from_obspy_is_read(decim, encoding, order):
    random = np.random.default_rng(1)
    counts = np.concatenate([random.integers(-(2**bits), 2**bits, 99) for bits in range(28)]).astype(np.int32)
    obspy.Trace(counts).write("theirs", format="MSEED", encoding=encoding, byteorder=order, reclen=256)
    assert np.array_equal(dumped(decim, "theirs")[2], counts)


def test_lhz_from_bhz_lines_up_with_the_stations(decim):
    decim("run data/station/IU.ANMO.00.BHZ.mseed --rate 1 --encoding float64 -o out")
    ours, theirs = obspy.read("out")[0], obspy.read(LHZ)[0]
    theirs.trim(ours.stats.starttime, ours.stats.endtime)
    count = min(len(ours), len(theirs))
    spectra = [np.fft.rfft((t.data[:count] - t.data.mean()) * np.hanning(count)) for t in (ours, theirs)]
    hz = np.fft.rfftfreq(count)
    cross = spectra[0] * spectra[1].conj()
    # BHZ falls at .019538 s and LHZ at .069538 s, which the labels must account for.
    apart = ours.stats.starttime - theirs.stats.starttime
    for shortest, longest in [(10, 20), (20, 50), (50, 100), (100, 200)]:
        band = (hz >= 1 / longest) & (hz <= 1 / shortest)
        weights, omega = np.abs(cross[band]), 2 * np.pi * hz[band]
        lead = np.sum(weights * omega * np.angle(cross[band])) / np.sum(weights * omega**2)
        assert abs(lead - apart) < 0.02
