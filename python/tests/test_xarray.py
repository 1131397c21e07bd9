"""Data arrays, in memory and on Dask."""

import dask.array
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import decim
import decim.xarray

START = np.datetime64("2024-03-01T00:00:00.003712", "ns")


def block(rate, count=3000, start=START):
    data = np.random.default_rng(2).normal(size=(count, 3)).astype("f4")
    times = decim.Result(data, start, decim._values.as_rate(rate), 0).times()
    return xr.DataArray(data, {"time": times, "distance": [1.0, 2.0, 3.0]}, name="strain", attrs={"units": "1/s"})


@given(
    st.sampled_from([(100, 40), (256, 150), (3, 2), (40, 100), (20, 20), (1024, 100)]),
    st.sampled_from([0, 3_712_000, 123_456_789]),
    st.lists(st.integers(1, 2999), max_size=6, unique=True).map(sorted),
    st.integers(1, 3),
    st.sampled_from(["trim", "pad"]),
)
def test_any_chunking_gives_the_bits_of_the_array(rates, offset, cuts, channels, edges):
    source = block(rates[0], start=np.datetime64("2024-03-01", "ns") + offset)
    source[1500, 1] = np.nan
    expected = decim.resample(source.values, *rates, start=source.time.values[0], axis=0, edges=edges)
    lazy = (
        source.chunk(time=tuple(np.diff([0, *cuts, 3000])), distance=channels)
        .T.decim.resample(time=rates[1], edges=edges)
        .T
    )
    assert isinstance(lazy.data, dask.array.Array) and lazy.shape == expected.data.shape
    for out in (lazy.compute(scheduler="sync"), source.decim.resample(time=rates[1], edges=edges)):
        np.testing.assert_array_equal(out.values, expected.data, strict=True)
        np.testing.assert_array_equal(out.time, expected.times())
        assert (out.name, out.attrs, list(out.distance)) == ("strain", source.attrs, [1, 2, 3])


def test_a_chunk_reads_only_the_input_near_it():
    read, source = [], block(100, 20_000)

    def note(values, block_id=None):
        read.append(block_id[0])
        return values

    lazy = source.copy(data=dask.array.from_array(source.values, (1000, 3)).map_blocks(note, meta=source.values[:0]))
    out = lazy.decim.resample(time=20)
    assert not read
    out.data.blocks[7].compute(scheduler="sync")
    assert sorted(read) == [6, 7, 8]


def test_seconds_and_timedeltas_serve_as_times():
    source = block(100, start=np.datetime64(0, "ns"))
    expected = source.decim.resample(time=40)
    for times, unit in [
        (np.arange(3000) * 0.01, 1),
        (np.arange(3000) * np.timedelta64(10, "ms"), np.timedelta64(1, "s")),
    ]:
        out = source.assign_coords(time=times).decim.resample(time=40)
        np.testing.assert_array_equal(out, expected)
        np.testing.assert_allclose(out.time.values / unit, expected.time.values.astype(np.int64) / 1e9)


def test_uneven_times_are_refused():
    source = block(100)
    with pytest.raises(ValueError, match="after index 999 it steps by 0.02 s"):
        source.drop_isel(time=1000).decim.resample(time=20)
    with pytest.raises(ValueError, match="must rise"):
        source[::-1].decim.resample(time=20)
    with pytest.raises(ValueError, match="not evenly spaced at 50 Hz"):
        source.decim.resample(time=20, input_rate=50)
    with pytest.raises(ValueError, match="name one dimension"):
        source.decim.resample(tiem=20)
    with pytest.warns(decim.DecimWarning, match="no output"):
        assert source[:50].chunk(time=9).decim.resample(time=20).compute().shape == (0, 3)
