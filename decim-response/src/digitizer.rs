//! The whole response of a digitizer, as a StationXML document.

use std::f64::consts::TAU;

use decim_core::Chain;
use fir_spec::Complex64;
use jiff::Timestamp;

use crate::stages::{self, NAMESPACE, Roots};
use crate::xml::Writer;

/// The EuropaT's input network, from its user guide: three resistances in ohms and a capacitance.
const ALPHA: f64 = 33_600.0;
const BETA: f64 = 43_250.0;
const GAMMA: f64 = 9_650.0;
const FARADS: f64 = 1e-8;

/// A digitizer from volts to counts: any analog stage, the converter, and a chain of filters.
#[derive(Debug, Clone)]
#[must_use]
pub struct Digitizer {
    chain: Chain,
    counts_per_volt: f64,
    /// The analog stage's gain at 0 Hz, and its pole in radians a second.
    analog: Option<(f64, f64)>,
}

impl Digitizer {
    /// A converter at the chain's input rate, followed by all its stages.
    pub fn new(chain: Chain, counts_per_volt: f64) -> Self {
        Self { chain, counts_per_volt, analog: None }
    }

    /// Puts the EuropaT's analog pole first, for a sensor whose output impedance is `ohms`.
    pub fn with_europa_input(self, ohms: f64) -> Self {
        let resistance = 1.0 / (1.0 / ALPHA + 1.0 / (GAMMA + ohms));
        Self { analog: Some((ALPHA / (BETA + ohms), -1.0 / (resistance * FARADS))), ..self }
    }

    /// A StationXML document whose one channel, `XX.DECIM..XXX`, has this response.
    pub fn to_xml(&self) -> String {
        let mut xml = Writer::new();
        let place = |xml: &mut Writer| {
            ["Latitude", "Longitude", "Elevation"].into_iter().for_each(|name| xml.leaf(name, 0))
        };
        xml.parent(&format!("FDSNStationXML xmlns=\"{NAMESPACE}\" schemaVersion=\"1.2\""), |xml| {
            xml.leaf("Source", "decim");
            xml.leaf("Created", format_args!("{:.0}", Timestamp::now()));
            xml.parent("Network code=\"XX\"", |xml| {
                xml.parent("Station code=\"DECIM\"", |xml| {
                    place(xml);
                    xml.parent("Site", |xml| {
                        xml.leaf("Name", "A digitizer's response, for any station")
                    });
                    xml.parent("Channel code=\"XXX\" locationCode=\"\"", |xml| {
                        place(xml);
                        xml.leaf("Depth", 0);
                        xml.number("SampleRate", self.chain.output_rate().hz());
                        xml.parent("Response", |xml| self.response(xml));
                    });
                });
            });
        });
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", xml.finish())
    }

    fn response(&self, xml: &mut Writer) {
        let digital = &self.chain;
        let hz = stages::sensitivity_frequency(digital, Some(1.0));
        let analog = self.analog.map(|(gain, pole)| {
            let factor = Complex64::new(-pole, TAU * hz).norm();
            (gain * -pole / factor, Roots { zero: None, pole, factor, hz })
        });
        let analog_gain = analog.as_ref().map_or(1.0, |(gain, _)| *gain);
        xml.parent("InstrumentSensitivity", |xml| {
            xml.number("Value", analog_gain * self.counts_per_volt * digital.response(hz).norm());
            xml.number("Frequency", hz);
            stages::units(xml, "V", "count");
        });
        let converter = 1 + usize::from(analog.is_some());
        if let Some((gain, roots)) = analog {
            stages::numbered(xml, 1, |xml| {
                stages::poles_zeros(xml, "LAPLACE (RADIANS/SECOND)", "V", roots);
                stages::gain(xml, gain, hz);
            });
        }
        stages::numbered(xml, converter, |xml| {
            xml.parent("Coefficients", |xml| {
                stages::units(xml, "V", "count");
                xml.leaf("CfTransferFunctionType", "DIGITAL");
            });
            stages::decimation(xml, self.chain.input_rate(), 1, 0.0);
            stages::gain(xml, self.counts_per_volt, hz);
        });
        stages::write(xml, digital, converter + 1, "count", hz);
    }
}
