//! FIR stages from StationXML, or from any part of it that holds a `Stage`.

use decim_mseed::ChannelId;
use fir_spec::Symmetry;
use fir_spec::text::quoted;

use super::{StageFilter, unfolded, whole, without_feedback};
use crate::Error;
use crate::epoch::Epoch;
use crate::xml::Element;

pub(super) fn read(text: &str) -> Result<Vec<StageFilter>, Error> {
    let mut found = Vec::new();
    visit(&Element::parse(text)?, &mut Vec::new(), &mut found)?;
    Ok(found)
}

fn visit<'e, 'a>(
    element: &'e Element<'a>,
    above: &mut Vec<&'e Element<'a>>,
    found: &mut Vec<StageFilter>,
) -> Result<(), Error> {
    if element.local_name() != "Stage" {
        above.push(element);
        element.children.iter().try_for_each(|child| visit(child, above, found))?;
        above.pop();
        return Ok(());
    }
    let taps = taps_of(element)?;
    if taps.is_empty() {
        return Ok(());
    }
    let number = element.attribute("number").and_then(|number| number.parse().ok());
    let mut filter = StageFilter { taps, ..StageFilter::new(element.line, number.unwrap_or(1)) };
    filter.name = element.child("FIR").and_then(|fir| fir.attribute("name")).map(String::from);
    if let [.., network, station, channel, _response] = above[..] {
        let epoch = Epoch::of(channel)?;
        filter.epoch = (epoch.start.time, epoch.end.time);
        filter.channel = Some(channel_id([network, station, channel]));
    }
    if let Some(gain) = element.child("StageGain") {
        filter.gain = gain.number_of("Value")?;
    }
    if let Some(decimation) = element.child("Decimation") {
        filter.factor = Some(whole(decimation.number_of("Factor")?, decimation.line)?);
        filter.input_hz = decimation.number_of("InputSampleRate")?;
        filter.correction = decimation.number_of("Correction")?;
    }
    found.push(filter);
    Ok(())
}

pub(crate) fn channel_id(path: [&Element<'_>; 3]) -> ChannelId {
    let [network, station, channel] =
        path.map(|element| element.attribute("code").unwrap_or_default());
    let location = path[2].attribute("locationCode").filter(|code| *code != "--");
    ChannelId::new(network, station, location.unwrap_or_default(), channel)
}

/// The impulse response of a stage. Empty if it is no FIR filter.
pub(crate) fn taps_of(stage: &Element<'_>) -> Result<Vec<f64>, Error> {
    if let Some(fir) = stage.child("FIR") {
        let symmetry = match fir
            .child("Symmetry")
            .map(|symmetry| symmetry.text().to_ascii_uppercase())
            .as_deref()
        {
            Some("ODD") => Symmetry::Odd,
            Some("EVEN") => Symmetry::Even,
            Some("NONE") => Symmetry::None,
            other => {
                return Err(fir.error(format!(
                    "the symmetry {} is not NONE, ODD or EVEN",
                    quoted(other.unwrap_or(""))
                )));
            }
        };
        return Ok(unfolded(fir.numbers_of("NumeratorCoefficient")?, symmetry));
    }
    let is_digital = |filter: &&Element<'_>| {
        filter.child("CfTransferFunctionType").is_none_or(|kind| !kind.text().contains("ANALOG"))
    };
    let Some(filter) = stage.child("Coefficients").filter(is_digital) else {
        return Ok(Vec::new());
    };
    Ok(without_feedback(filter.numbers_of("Numerator")?, &filter.numbers_of("Denominator")?))
}
