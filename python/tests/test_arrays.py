"""Arrays: true values, the same bits whatever their form, and clear errors."""

import pickle
import signal
import subprocess
import sys
import tracemalloc
from datetime import datetime, timedelta, timezone
from fractions import Fraction

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

import decim

START = np.datetime64("2024-03-01T00:00:00.003712", "ns")
RATES = st.sampled_from([(100, 40), (100, 20), (256, 150), (3, 2), (40, 100), (20, 20), (99.99975, 20), (1024, 100)])
STARTS = st.one_of(st.just(0), st.integers(0, 10**9)).map(lambda ns: np.datetime64("2024-03-01", "ns") + ns)


def tone(times, hz):
    return np.sin(2 * np.pi * hz * (times - START) / np.timedelta64(1, "s") + 0.3)


def counts(*shape):
    return np.random.default_rng(1).integers(0, 120, shape)


def assert_same(first, second):
    assert (first.start, first.rate, first.data.dtype) == (second.start, second.rate, second.data.dtype)
    np.testing.assert_array_equal(first.data, second.data)


@given(RATES, st.floats(0, 0.4))
def test_a_tone_has_its_true_value_on_the_grid(rates, share):
    hz = share * min(rates)
    out = decim.resample(np.sin(2 * np.pi * hz * np.arange(4000) / rates[0] + 0.3), *rates, start=START)
    assert out.rate == rates[1] and len(out.data) > 2500 * rates[1] / rates[0]
    assert np.abs(out.data - tone(out.times(), hz)).max() < 1e-6
    points = (out.times() - np.datetime64("2024-03-01")).astype(np.int64) * rates[1] / 1e9
    assert np.abs(points - np.rint(points)).max() < 1e-6


@given(
    RATES,
    st.sampled_from(["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "g"]),
    st.sampled_from("<>"),
    st.lists(st.sampled_from([1, 2, 35]), max_size=2),
    st.data(),
)
def test_any_axis_strides_byte_order_and_type_give_the_same_bits(rates, kind, order, others, data):
    axis = data.draw(st.integers(0, len(others)))
    shape = (*others[:axis], 4500, *others[axis:])
    steps = tuple(slice(None, None, data.draw(st.sampled_from([1, 1, -1, 2]))) for _ in shape)
    stored = np.empty(
        [size * abs(step.step) for size, step in zip(shape, steps, strict=True)],
        order + kind,
        data.draw(st.sampled_from("CF")),
    )
    array = stored[steps]
    array[...] = counts(*shape)
    array.flags.writeable = False
    out = decim.resample(array, *rates, start=START, axis=axis, threads=data.draw(st.integers(1, 3)))
    assert out.data.dtype == (np.float32 if kind == "f4" else np.float64)
    for place in [(0,) * len(others), tuple(size - 1 for size in others), tuple(size // 2 for size in others)]:
        alone = decim.resample(np.moveaxis(counts(*shape), axis, -1)[place].astype(float), *rates, start=START)
        assert out.start == alone.start
        np.testing.assert_array_equal(np.moveaxis(out.data, axis, -1)[place], alone.data.astype(out.data.dtype))


@given(
    RATES,
    STARTS,
    st.lists(st.integers(0, 6000), max_size=8).map(sorted),
    st.lists(st.integers(0, 5999), max_size=3),
    st.booleans(),
)
def test_any_cutting_and_a_pickle_in_mid_stream_give_the_same_bits(rates, start, cuts, holes, is_decimator):
    data = counts(6000, 2).astype(float)
    data[holes, [hole % 2 for hole in holes]] = np.nan
    if is_decimator:
        whole, stream = decim.decimate(data, 1, start=start, axis=0), decim.Decimator(1, axis=0)
    else:
        whole, stream = [decim.resample(data, *rates, start=start, axis=0)], decim.Resampler(*rates, axis=0)
    parts = []
    for number, block in enumerate(np.split(data, cuts)):
        parts += stream.push(block, start=None if number else start)
        stream = pickle.loads(pickle.dumps(stream))
    for expected in whole:
        own = [part for part in parts if part.rate == expected.rate]
        np.testing.assert_array_equal(np.concatenate([part.data for part in own]), expected.data)
        np.testing.assert_array_equal(np.concatenate([part.times() for part in own]), expected.times())


def test_a_pickle_of_format_1_goes_on(request):
    stream, data = (
        pickle.loads((request.path.parent / "data/resampler-1.pickle").read_bytes()),
        np.arange(2000.0) ** 1.5,
    )
    (rest,) = stream.push(data[1000:])
    np.testing.assert_array_equal(rest.data, decim.resample(data, 100, 40, start=START).data[-400:])


def test_a_block_after_a_gap_starts_anew_and_a_repeated_one_is_dropped():
    stream, data, later = decim.Resampler(100, 20), counts(6000), START + np.timedelta64(1, "h")
    stream.push(data, start=START)
    (first,) = stream.push(data[:4000], start=later)
    assert stream.push(data[:1000], start=later) == []
    (second,) = stream.push(data[4000:])
    expected = decim.resample(data, 100, 20, start=later)
    assert first.start == expected.start and np.array_equal(np.r_[first.data, second.data], expected.data)


@pytest.mark.parametrize(("input_rate", "rate"), [(100, 40), (100, 20), (99.99975, 20), (3, 2)])
def test_the_values_are_the_command_lines(command, input_rate, rate):
    command(
        f"sim --rate {input_rate} --length {9000 / input_rate} --start 2024-03-01T00:00:00.0037 --format mseed2 -o sim"
    )
    trace = obspy.read("sim").merge()[0]
    trace.data = trace.data[:9000].astype(float)
    trace.write("in", "MSEED", encoding="FLOAT64", reclen=2**17)
    command(f"run in --rate {rate} --align exact --location 99 -o out")
    trace, expected = obspy.read("in")[0], obspy.read("out")[0]
    out = decim.resample(trace.data, trace.stats.sampling_rate, rate, start=trace.stats.starttime)
    assert out.start == np.datetime64(expected.stats.starttime.ns, "ns")
    np.testing.assert_allclose(out.data, expected.data, rtol=0, atol=0 if input_rate % 1 == 0 else 1e-3)


def test_missing_samples_spoil_just_the_outputs_that_need_them():
    data = counts(3, 9000).astype(float)
    clean, masked = decim.resample(data, 100, 20, start=START), np.ma.masked_array(data.astype(">i2"))
    data[0, 4000], masked[0, 4000] = np.nan, np.ma.masked
    out = decim.resample(data, 100, 20, start=START)
    assert_same(out, decim.resample(masked, 100, 20, start=START))
    data[0, 4000] = 1e30
    is_touched = decim.resample(data, 100, 20, start=START).data != clean.data
    assert np.array_equal(np.isnan(out.data), is_touched) and np.array_equal(
        out.data[~is_touched], clean.data[~is_touched]
    )


@given(RATES, STARTS, st.integers(1, 3000))
def test_padding_covers_the_span_and_changes_nothing_inside(rates, start, count):
    out, data = decim.resample(np.full(count, 7), *rates, start=start, edges="pad"), counts(count)
    period, last = 1e9 / rates[1], (count - 1) * 1e9 / rates[0]
    if len(times := (out.times() - start).astype(np.int64)):
        assert (
            0 <= times[0] < period + 1
            and last - period - 1 < times[-1] <= last + 1
            and np.abs(out.data - 7).max() < 1e-12
        )
    else:
        assert last < period
    for inner in decim.Resampler(*rates).push(data, start=start):
        padded = decim.resample(data, *rates, start=start, edges="pad")
        np.testing.assert_array_equal(padded.data[np.isin(padded.times(), inner.times())], inner.data)


def test_times_and_rates_come_in_many_forms():
    moment = datetime(2024, 3, 1, 0, 0, 0, 3712)
    zoned = (moment + timedelta(hours=2)).replace(tzinfo=timezone(timedelta(hours=2)))
    expected = decim.resample(counts(3000), Fraction(1, 10), Fraction(1, 30), start=START)
    for start in [moment, zoned, zoned.isoformat(), "2024-03-01T00:00:00.003712Z", obspy.UTCDateTime(moment)]:
        for rates in [(0.1, 1 / 30), ("0.1", "1/30"), (np.float32(0.1), "1/30")]:
            assert_same(decim.resample(counts(3000), *rates, start=start), expected)
    assert decim.resample([1, 2, 3], 1, 1).start == np.datetime64(0, "ns")


def test_an_empty_or_short_input_gives_an_empty_result():
    assert decim.resample(np.empty((3, 0), "f4"), 100, 20).data.shape == (3, 0)
    with pytest.warns(decim.DecimWarning, match='no output at 1/100 Hz from 3000 samples.*edges="pad"') as heard:
        fast, slow = decim.decimate(counts(3000), 1)
    assert (len(fast.data), len(slow.data), heard[0].filename) == (261, 0, __file__)


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: decim.resample(3.0, 100, 20), ValueError, "axis of time"),
        (lambda: decim.resample(np.ones(9, complex), 100, 20), TypeError, "real numbers"),
        (lambda: decim.resample(np.ones((0, 9)), 100, 20), ValueError, "no channel"),
        (lambda: decim.resample(obspy.read()[0], 100, 20), TypeError, "decim.obspy"),
        (lambda: decim.resample([1], 100, 20, axis=1), ValueError, "axes 0 to 0"),
        (lambda: decim.resample([1], 0, 20), ValueError, "input_rate must be"),
        (lambda: decim.resample([1], 100, float("nan")), ValueError, "rate must be"),
        (lambda: decim.resample([1], 100, None), TypeError, "rate must be"),
        (lambda: decim.resample([1], 1, 1e6), ValueError, "rise by up to 1000"),
        (lambda: decim.resample([1], 100, 20, start=5.0), TypeError, "datetime64"),
        (lambda: decim.resample([1], 100, 20, start="today"), ValueError, "ISO text"),
        (lambda: decim.resample([1], 100, 20, start=np.datetime64("3000")), ValueError, "between 1679 and 2260"),
        (lambda: decim.resample([1], 100, 20, start=np.datetime64("NaT")), ValueError, "between 1679 and 2260"),
        (lambda: decim.resample(np.ones(999), 1e-8, 1e-9), ValueError, "beyond the years"),
        (lambda: decim.resample([1], 100, 20, edges="wrap"), ValueError, '"trim" or "pad"'),
        (lambda: decim.resample([1], 100, 20, threads=0), ValueError, "threads must be"),
        (lambda: decim.resample(np.broadcast_to(0, (10**6, 10**7)), 1, 1000), MemoryError, "block by block"),
        (lambda: decim.decimate([1], 20), ValueError, "takes 1 Hz"),
        (lambda: decim.decimate([1], 0.9999958), ValueError, 'align="exact"'),
        (lambda: decim.decimate([1], 1, chain="VLP398"), ValueError, "VLP398"),
        (lambda: decim.decimate([1], 1, chian="q330"), TypeError, "'chian' is no option"),
        (
            lambda: [stream.push(np.ones((size, 9))) for stream in [decim.Resampler(2, 1)] for size in (2, 3)],
            ValueError,
            "shape",
        ),
    ],
)
def test_a_bad_call_says_what_to_do(call, kind, words):
    with pytest.raises(kind, match=words):
        call()


def test_no_whole_input_is_copied():
    data = np.zeros((400_000, 40), ">i2")[:, ::2]
    tracemalloc.start()
    decim.resample(data, 1000, 10, axis=0)
    assert tracemalloc.get_traced_memory()[1] < 1e6
    tracemalloc.stop()


def test_ctrl_c_stops_a_long_call_while_another_thread_runs():
    script = """if True:
        import signal, sys, threading, numpy, decim
        # A background job inherits an ignored SIGINT.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        assert not {"obspy", "xarray", "dask"} & sys.modules.keys()
        threading.Timer(0.2, lambda: print("running", flush=True)).start()
        decim.resample(numpy.broadcast_to(1.0, 10**12), 1e6, 1)"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            assert child.stdout.readline() == "running\n"
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
