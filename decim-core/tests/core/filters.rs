//! The built-in filters, measured.

use decim_core::{Filter, Spec};

#[test]
fn quanterras_filters_meet_their_figures() {
    let figures =
        [(Filter::vlp389(), 0.991197, 0.009, 160.0), (Filter::ulp379(), 0.989507, 0.011, 159.0)];
    for (filter, sum, ripple, attenuation) in figures {
        let spec = filter.spec();
        assert!((spec.taps().iter().sum::<f64>() - sum).abs() < 5e-7, "{filter:?}");
        assert!(spec.ripple(0.03) <= ripple, "{filter:?}: {}", spec.ripple(0.03));
        assert!(spec.attenuation(0.05) >= attenuation, "{filter:?}: {}", spec.attenuation(0.05));
    }
}

#[test]
fn every_built_in_filter_is_its_file() {
    for filter in Filter::built_in() {
        let name = filter.spec().name();
        let folder = if name.starts_with("EUROPA") { "filters/europa" } else { "filters" };
        let text = std::fs::read_to_string(format!("{folder}/{name}.fir")).unwrap();
        assert_eq!(filter.spec(), &text.parse::<Spec>().unwrap());
    }
}
