//! Any text as StationXML: its filters are sound, and with new channels it is still StationXML.
#![no_main]

use decim_core::Chain;
use decim_fuzz::{check_stages, plant_seeds, short_filter};
use decim_response::{Digitizer, Error, Inventory, NewStream};

const STATION: &str = include_str!("../../decim-response/tests/data/station.xml");

libfuzzer_sys::fuzz_target!(init: plant_seeds(seeds()), |text: &str| check(text));

fn seeds() -> [String; 3] {
    let digitizer = Digitizer::new(chain(decim_core::Rate::ONE_HZ).unwrap(), 1e6);
    [STATION.into(), extended(STATION, false).unwrap(), digitizer.with_europa_input(500.0).to_xml()]
}

fn chain(rate: decim_core::Rate) -> Option<Chain> {
    Chain::new(rate).stream([short_filter()]).ok()?.remove_dc(rate.hz() / 1000.0).ok()
}

fn extended(text: &str, overwrite: bool) -> Result<String, Error> {
    let inventory = Inventory::parse(text)?;
    inventory.epochs();
    let added = inventory.add_channels(overwrite, |source| {
        let name = source.channel().clone().with_band('V');
        let chain = chain(source.rate()).filter(|_| name != *source.channel());
        Ok::<_, Error>(chain.map(|chain| NewStream::new(name, chain)).into_iter().collect())
    });
    Ok(added?.0)
}

fn check(text: &str) {
    check_stages(text);
    for xml in [false, true].into_iter().flat_map(|overwrite| extended(text, overwrite)) {
        Inventory::parse(&xml).unwrap();
    }
}
