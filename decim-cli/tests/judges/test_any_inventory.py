"""Through evalresp, a new channel is its source times the real filters, whatever the source's stages are."""

import json
import warnings
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core import inventory as inv
from obspy.core.inventory import response as rsp
from test_responses import evaluate, real_response

RECIPES = {"--chain q330": 1, "--rate 1": 40, "--rate 4 --remove-dc 0.02": 20, "--rate 8 --location 88": 20}
KINDS = ["radians", "hertz", "z", "z without a rate", "no roots", "gain", "NONE", "ODD", "EVEN", "taps", "iir", "list"]


def random_stage(kind, number, rate, frequency, random):
    """A stage at `rate`, whose frequencies come from `frequency()`."""
    hz = frequency()
    common = (number, random.choice([1, 1, -1]) * random.uniform(0.5, 2000), hz, "V" if number > 1 else "M/S", "V")
    digital = {
        "decimation_input_sample_rate": rate,
        "decimation_factor": 1,
        "decimation_offset": 0,
        "decimation_delay": 0.0,
        "decimation_correction": random.uniform(0, 2 / rate),
    }
    taps = random.uniform(0.1, 1, random.integers(2, 4)) ** 2
    taps[-1] += 3
    # Sums on both sides of evalresp's 2 %, and a negative one.
    total = random.choice([1, 0.99, 1.015, 0.9, 4, -1])
    if kind in ("radians", "hertz", "z", "z without a rate", "no roots"):
        is_digital = kind.startswith("z") or (kind == "no roots" and random.random() < 0.5)
        laplace = "LAPLACE (HERTZ)" if kind == "hertz" else "LAPLACE (RADIANS/SECOND)"
        pole = complex(-random.uniform(0.01, 0.5), random.uniform(0, 0.5))
        zeros = [] if kind == "no roots" else [0j if hz > 0 and not is_digital else 0.3 + 0j]
        return rsp.PolesZerosResponseStage(
            *common,
            "DIGITAL (Z-TRANSFORM)" if is_digital else laplace,
            hz if random.random() < 0.7 else frequency(),
            zeros,
            [] if kind == "no roots" else [pole, pole.conjugate()],
            normalization_factor=random.choice([1, -1]) * random.uniform(0.1, 10),
            **(digital if kind == "z" else {}),
        )
    if kind in ("NONE", "ODD", "EVEN"):
        whole = {"NONE": taps.sum(), "ODD": 2 * taps.sum() - taps[-1], "EVEN": 2 * taps.sum()}[kind]
        return rsp.FIRResponseStage(*common, symmetry=kind, coefficients=list(taps * total / whole), **digital)
    if kind in ("taps", "iir"):
        numerator, denominator = list(taps * total / taps.sum()), [1.0, -0.4] if kind == "iir" else []
        return rsp.CoefficientsTypeResponseStage(
            *common, "DIGITAL", numerator=numerator, denominator=denominator, **digital
        )
    if kind == "list":
        points = [rsp.ResponseListElement(hz, 2 + hz / rate, 10 * hz / rate) for hz in np.linspace(0, rate, 6)]
        return rsp.ResponseListResponseStage(*common, response_list_elements=points)
    return rsp.CoefficientsTypeResponseStage(*common, "DIGITAL", numerator=[], denominator=[], **digital)


def random_channel(rate, random):
    # Few frequencies, so that they often meet each other and those that a new sensitivity gets.
    frequencies = random.choice([0.0, 0.002, 0.02, 0.2, 0.8, 1.6, 0.3 * rate, random.uniform(0, 0.3)], 2)
    frequencies = np.minimum(frequencies, 0.3 * rate)

    def frequency():
        return float(random.choice(frequencies))

    kinds = [*random.choice(KINDS, random.integers(1, 5)), "gain"]
    stages = [random_stage(kind, number, rate, frequency, random) for number, kind in enumerate(kinds, 1)]
    stated = rsp.InstrumentSensitivity(1e6, frequency(), "M/S", "V") if random.random() < 0.85 else None
    response = rsp.Response(instrument_sensitivity=stated, response_stages=stages)
    return inv.Channel("LHZ" if rate == 1 else "BHZ", "00", 0, 0, 0, 0, sample_rate=rate, response=response)


def expected(options, derived, hz):
    """The real filters. Designed ones are flat."""
    if derived.code[0] in "VU":
        return real_response("VLP389", hz) * (real_response("ULP379", 10 * hz) if derived.code[0] == "U" else 1)
    if "--remove-dc" in options:
        w, back = np.pi * 0.02 / derived.sample_rate, np.exp(-2j * np.pi * hz / derived.sample_rate)
        return (1 - back) / (1 + w) / (1 - back * (1 - w) / (1 + w))
    return 1


def assert_true(options, source, derived):
    hz = np.linspace(0.01, 0.3, 12) * derived.sample_rate
    ratio = evaluate(derived, hz) / evaluate(source, hz) / expected(options, derived, hz)
    assert np.abs(ratio - 1).max() < 1e-5, source.response
    stated = derived.response.instrument_sensitivity
    # ObsPy evaluates in metres.
    size = abs(evaluate(derived, stated.frequency or 1e-9)[0]) / (1e9 if stated.input_units.lower() == "nm/s" else 1)
    assert size == pytest.approx(abs(stated.value), rel=1e-5)


@pytest.fixture(autouse=True)
def _quiet():
    warnings.simplefilter("ignore")


@pytest.mark.parametrize(("options", "rate"), RECIPES.items())
def test_random_inventories(decim, options, rate):
    random = np.random.default_rng(list(options.encode()))
    stations = [inv.Station(f"S{n}", 0, 0, 0, channels=[random_channel(rate, random)]) for n in range(300)]
    inv.Inventory([inv.Network("XX", stations)], "test").write("in.xml", "STATIONXML")
    decim(f"response in.xml {options} -o out.xml")
    judged = 0
    for source, *streams in obspy.read_inventory("out.xml")[0]:
        try:
            evaluate(source, 0.001)
        except ValueError:
            # evalresp refuses a band-pass sensor whose sensitivity is stated at 0 Hz.
            continue
        assert streams
        for derived in streams:
            assert_true(options, source, derived)
        judged += 1
    assert judged > 250


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("negative-a0.xml", "--rate 1"),
        ("SL_BOJS_LHZ.xml", ""),
        ("DK.BSD..BHZ.xml", "--rate 1"),
        ("IM.I59H1..BDF_2020_10_31.xml", "--rate 1"),
        ("negative-sens.xml", ""),
    ],
)
def test_real_inventories(decim, name, options):
    decim(f"response data/faults/metadata/{name} {options} -o out.xml")
    source, *streams = obspy.read_inventory("out.xml")[0][0]
    assert streams
    for derived in streams:
        assert_true(options, source, derived)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("faults/metadata/negative-sens.xml", "", ["-8.00000e8 at 0.02 Hz", "give 8.00000e8"]),
        ("faults/metadata/IU_ANMO_BH.xml", "--rate 1", ["stated sensitivity is", "its stages give"]),
        ("faults/metadata/merged.xml", "", ["XX.A..VHZ from XX.A..LHZ, 2020-01-01T00:00:00.000000Z: kept"]),
        ("faults/metadata/odd-rate.xml", "--rate 1", ["XX.A..LHZ from", "XX.A..LDF from"]),
        ("metadata/IU.ANMO.xml", "--rate 1", ["IU.ANMO.00.LHZ from", "IU.ANMO.20.LNZ from"]),
    ],
)
def test_what_is_said_of_real_inventories(decim, name, options, words):
    said = decim(f"response data/{name} {options} -o out.xml")
    assert all(word in said for word in words), said
    assert len(obspy.read_inventory("out.xml").get_contents()["channels"]) > 1


@pytest.mark.parametrize(
    ("name", "options", "delays"),
    [
        ("YSI-44031.xml", "--stage 10", [50]),
        ("RESP.AZ.DHL..BS1", "--stage 7", [50]),
        ("RESP.strain_meter", "", [4.5]),
        ("RESP.regression_1", "", [0, 17.5, 2.5, 3, 23.5, 62.5, 250, 250, 250]),
    ],
)
def test_real_filter_files(decim, name, options, delays):
    Path("f").symlink_to(f"data/faults/filters/{name}")
    shown = json.loads(decim(f"filter show f {options} --json"))
    assert [entry["delay"] for entry in shown["filters"]] == delays
