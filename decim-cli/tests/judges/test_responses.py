"""ObsPy's evalresp, and the schema, judge the StationXML that we write."""

from pathlib import Path

import numpy as np
import obspy
import pytest
from lxml import etree

ROOT = Path(__file__).parents[3]
FDSN = "{http://www.fdsn.org/xml/station/1}"


def evaluate(channel, hz):
    return channel.response.get_evalresp_response_for_frequencies(np.atleast_1d(hz), output="DEF")


def channels(path):
    return {f"{c.location_code}.{c.code}": c for c in obspy.read_inventory(str(path))[0][0]}


def real_response(name, cycles):
    lines = (ROOT / f"decim-core/filters/{name}.fir").read_text().splitlines()
    taps = np.array(" ".join(lines[4:]).split(), float)
    return np.cos(2 * np.pi * np.outer(cycles, np.arange(len(taps)) - len(taps) // 2)) @ taps


def assert_valid(path):
    etree.XMLSchema(etree.parse("data/metadata/fdsn-station-1.2.xsd")).assertValid(etree.parse(path))


def assert_sensitivity_is_true(channel):
    stated = channel.response.instrument_sensitivity
    assert stated.frequency <= 0.3 * channel.sample_rate
    assert abs(evaluate(channel, stated.frequency)[0]) == pytest.approx(abs(stated.value), rel=1e-5)


def test_anmo_gets_the_real_filters_response(decim):
    decim("response data/metadata/IU.ANMO.xml --overwrite -o out.xml")
    found = channels("out.xml")
    for location, rest in [(key[:2], key[4:]) for key in found if key[3:5] in ("LH", "LN")]:
        for band, top in [("V", 0.03), ("U", 0.003)]:
            hz = np.linspace(top / 50, top, 50)
            real = real_response("VLP389", hz) * (real_response("ULP379", 10 * hz) if band == "U" else 1)
            derived = found[f"{location}.{band}{rest}"]
            assert np.abs(evaluate(derived, hz) / evaluate(found[f"{location}.L{rest}"], hz) / real - 1).max() < 1e-5
            assert_sensitivity_is_true(derived)


def test_the_published_vhz_is_reported_as_high(decim):
    report = decim("response data/metadata/IU.ANMO.xml --select IU.ANMO.00.LHZ -o out.xml")
    assert "kept, as it exists; the file's response is 0.89 % high" in report


@pytest.mark.parametrize(
    ("source", "rate", "options"),
    [
        ("data/metadata/sts-1_Qx80.xml", 80, "--rate 20,1 --chain q330 --location 77"),
        ("data/metadata/sts-1_Qx80.xml", 80, "--rate 4 --remove-dc 0.05"),
        ("data/metadata/sts-1_Qx80.xml", 80, "--chain lopsided.fir --location 77"),
        ("data/metadata/sts-1_Qx80.xml", 80, "--rate 25,2 --location 77"),
        ("data/metadata/sts-1_Qx80.xml", 80, "--rate 80 --align exact --location 77"),
        (ROOT / "decim-response/tests/data/station.xml", 1, "--chain q330 --align exact"),
        (ROOT / "decim-response/tests/data/station.xml", 1, "--chain q330"),
        (ROOT / "decim-response/tests/data/station.xml", 1, "--chain lopsided.fir --remove-dc 0.002"),
    ],
)
def test_new_channels_are_valid_removable_and_true_to_a_tone(decim, source, rate, options):
    Path("lopsided.fir").write_text("LOPSIDED\n4\n2.0\n2 DELAY=1\n0.1 0.2 0.3 0.5\n")
    decim(f"response {source} {options} -o out.xml")
    assert_valid(source)
    assert_valid("out.xml")

    ((_, parent),) = channels(source).items()
    tree = etree.parse("out.xml", etree.XMLParser(remove_blank_text=True))
    original = etree.parse(source, etree.XMLParser(remove_blank_text=True))
    added = list(tree.iter(f"{FDSN}Channel"))[1:]
    for element in added:
        element.getparent().remove(element)
    for count in tree.iter(f"{FDSN}TotalNumberChannels", f"{FDSN}SelectedNumberChannels"):
        count.text = str(int(count.text) - len(added))
    assert etree.tostring(tree, method="c14n") == etree.tostring(original, method="c14n")

    assert parent.sample_rate == rate
    for derived in list(channels("out.xml").values())[1:]:
        assert_sensitivity_is_true(derived)
        hz = 0.23 * derived.sample_rate
        seconds = np.arange(int(rate * (5000 + 100 / derived.sample_rate))) / rate
        header = {"sampling_rate": rate, "location": parent.location_code, "channel": parent.code}
        obspy.Trace(np.cos(2 * np.pi * hz * seconds), header).write("tone", format="MSEED")
        decim(f"run tone {options} -o out")
        trace = obspy.read("out").select(channel=derived.code)[0]
        angle = 2 * np.pi * hz * trace.times("timestamp")[-50:]
        (real, imaginary), *_ = np.linalg.lstsq(np.c_[np.cos(angle), -np.sin(angle)], trace.data[-50:])
        assert evaluate(derived, hz)[0] / evaluate(parent, hz)[0] == pytest.approx(real + 1j * imaginary, rel=1e-5)


def test_the_europa_response_follows_the_guides_formulas(decim):
    decim("filter convert europa-100 --impedance 500 --remove-dc 0.01 --counts-per-volt 1e6 -o out.xml")
    assert_valid("out.xml")
    (channel,) = channels("out.xml").values()
    assert_sensitivity_is_true(channel)
    hz = np.geomspace(0.001, 39, 30)
    analog = 33600 / (43250 + 500) / (2j * np.pi * hz * 1e-8 / (1 / 33600 + 1 / (9650 + 500)) + 1)
    w, back = np.pi * 0.01 / 100, np.exp(-2j * np.pi * hz / 100)
    high_pass = (1 - back) / (1 + w) / (1 - back * (1 - w) / (1 + w))
    assert np.abs(evaluate(channel, hz) / (1e6 * analog * high_pass) - 1).max() < 1e-5
