"""Streams give what the command gives for the same records."""

import warnings

import numpy as np
import obspy
import pytest

import decim
import decim.obspy

START = obspy.UTCDateTime(2024, 3, 1, 0, 0, 0, 3700)


def trace(name, rate, second, count, kind="i4", quality="D", seed=0):
    header = dict(zip(("network", "station", "location", "channel"), name.split("."), strict=True))
    data = np.random.default_rng(seed).integers(-9000, 9000, count).astype(kind)
    return obspy.Trace(
        data, header | {"sampling_rate": rate, "starttime": START + second, "mseed": {"dataquality": quality}}
    )


def test_decimate_gives_anmos_own_vhz(stations):
    ours = decim.obspy.decimate(obspy.read(stations / "IU.ANMO.00.LHZ.mseed"), chain="q330")
    (vhz,), own = ours.select(channel="VHZ"), obspy.read(stations / "IU.ANMO.00.VHZ.mseed")[0]
    assert [it.id for it in ours] == ["IU.ANMO.00.UHZ", "IU.ANMO.00.VHZ"] and len(vhz) == 1401
    np.testing.assert_array_equal(np.round(vhz.data), own.slice(vhz.stats.starttime, vhz.stats.endtime).data)


@pytest.mark.parametrize(
    ("call", "flags"),
    [
        (lambda stream: decim.obspy.resample(stream, 8), "--rate 8 --align exact --keep-names"),
        (
            lambda stream: decim.obspy.resample(stream, 10, keep_names=False, fill_gaps=3, location="10"),
            "--rate 10 --align exact --fill-gaps 3 --location 10",
        ),
        (lambda stream: decim.obspy.decimate(stream, rate=[5, 1], location="90"), "--rate 5,1 --location 90"),
    ],
)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_ragged_stream_gives_what_run_gives(command, call, flags, seed):
    masked = trace("XX.C..HHZ", 100, 0, 90_000, "i2")
    masked.data = np.ma.masked_array(masked.data, np.arange(90_000) // 200 == 190)
    holed = trace("XX.D..HHZ", 100, 0, 70_000, "f4")
    holed.data[30_000] = np.nan
    traces = [
        trace("XX.A..HHZ", 100, 0, 30_000),
        trace("XX.A..HHZ", 100, 300, 20_000, "f8"),
        trace("XX.A..HHZ", 100, 600.001, 30_000, seed=1),
        trace("XX.A..HHZ", 100, 700, 5000, quality="M", seed=2),
        trace("XX.B..BHZ", 40, 0, 20_000),
        trace("XX.B..BHZ", 40, 0, 20_000),
        trace("XX.B..BHZ", 20, 600, 9000),
        masked,
        holed,
    ]
    stream = obspy.Stream([traces[index] for index in np.random.default_rng(seed).permutation(len(traces))])
    before = stream.copy()
    stream.copy().split().write("in", "MSEED")
    command(f"run in {flags} --encoding float64 -o out")
    ours, expected = call(stream).sort(), obspy.read("out").merge(-1).sort()
    assert [(it.id, it.stats.starttime, len(it)) for it in ours.copy().merge(-1).sort()] == [
        (it.id, it.stats.starttime, len(it)) for it in expected
    ]
    for name in {it.id for it in expected}:
        own, theirs = (
            np.concatenate([it.data for it in sorted(side.select(id=name), key=lambda it: it.stats.starttime)])
            for side in (ours, expected)
        )
        np.testing.assert_array_equal(own, theirs.astype(np.float32 if ".D." in name else float), strict=True)
    assert all(
        old.stats == new.stats and np.ma.allequal(np.nan_to_num(old.data), np.nan_to_num(new.data))
        for old, new in zip(before, stream, strict=True)
    )


def test_the_header_is_kept_less_what_is_stale(tmp_path):
    source = obspy.read()[0].detrend()
    source.stats.update({"mseed": {"encoding": "STEIM2", "dataquality": "Q"}, "distance": 12.5})
    (out,) = decim.obspy.resample(source, 20)
    assert (out.id, out.stats.distance, out.stats.sampling_rate, dict(out.stats.mseed)) == (
        source.id,
        12.5,
        20,
        {"dataquality": "Q"},
    )
    assert "response" in source.stats and "response" not in out.stats
    assert out.stats.processing[:-1] == source.stats.processing and "resample(rate='20'" in out.stats.processing[-1]
    assert decim.obspy.resample(source, 20, keep_names=False)[0].stats.channel == "SHZ"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        out.write(tmp_path / "out", "MSEED")


@pytest.mark.parametrize("edges", ["trim", "pad"])
@pytest.mark.parametrize("rate", [30, 100, 250])
def test_each_trace_has_the_values_of_its_array(edges, rate):
    traces = [
        trace("XX.A..HHZ", 100, 0, 70_000, "f4"),
        trace("XX.A..HHZ", 100, 700.5, 3000),
        trace("XX.B..BHZ", 40, 0, 3000),
    ]
    for source, out in zip(traces, decim.obspy.resample(obspy.Stream(traces), rate, edges=edges), strict=True):
        expected = decim.resample(
            source.data, source.stats.sampling_rate, rate, start=source.stats.starttime, edges=edges
        )
        assert out.stats.starttime.ns == expected.start.astype(np.int64)
        np.testing.assert_array_equal(out.data, expected.data, strict=True)


def test_nothing_is_left_out_in_silence():
    slow, text = trace("XX.A..LHZ", 1, 0, 9000), obspy.Trace(np.frombuffer(b"a log", "S1"), {"channel": "LOG"})
    with pytest.warns(decim.DecimWarning) as heard:
        decim.obspy.decimate(obspy.Stream([slow, text, trace("XX.A..HHZ", 100, 0, 99), trace("XX.B..LHZ", 1, 0, 99)]))
    for words, warning in zip(
        ["LOG is left out", "XX.A..HHZ at 100 Hz is left out", 'edges="pad"'], heard, strict=True
    ):
        assert words in str(warning.message)
    with pytest.raises(ValueError, match="no trace fits.*takes 1 Hz"):
        decim.obspy.decimate(obspy.read())
    with pytest.raises(ValueError, match="location="):
        decim.obspy.resample(obspy.read(), 90, keep_names=False)
    with pytest.raises(TypeError, match=r"decim\.resample"):
        decim.obspy.resample(np.ones(9), 20)
    assert decim.obspy.resample(obspy.Stream(), 20) == obspy.Stream()
