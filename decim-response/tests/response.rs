//! Filters read from RESP and StationXML, and channels added to an inventory.

use decim_core::{Chain, Filter, Rate, Spec};
use decim_response::{Action, Change, Error, Inventory, NewStream, read_filters, stage_xml};
use proptest::prelude::*;

const STATION: &str = include_str!("data/station.xml");
const RESP: &str = include_str!("data/stages.resp");

/// Adds VHZ, through a filter of three taps that sum to 0.9.
fn add(text: &str, overwrite: bool) -> Result<(String, Vec<Change>), Error> {
    let filter = Filter::new(Spec::new("SHORT", vec![0.2, 0.5, 0.2], 10).unwrap());
    let chain = Chain::new(Rate::ONE_HZ).stream([filter]).unwrap();
    Inventory::parse(text)?.add_channels(overwrite, |source| {
        let stream = NewStream::new(source.channel().clone().with_band('V'), chain.clone());
        Ok(if source.rate() == Rate::ONE_HZ { vec![stream] } else { Vec::new() })
    })
}

/// The text of each VHZ channel.
fn new_channels(xml: &str) -> Vec<&str> {
    let channels = xml.split("<Channel ").map(|rest| rest.split("</Channel>").next().unwrap());
    channels.filter(|channel| channel.contains("\"VHZ\"")).collect()
}

fn numbers(xml: &str, tag: &str) -> Vec<f64> {
    xml.split(&format!("<{tag}"))
        .skip(1)
        .map(|rest| rest.split(['>', '<']).nth(1).unwrap().parse().unwrap())
        .collect()
}

#[test]
fn resp_stages_are_read_in_all_their_forms() {
    let found = read_filters(RESP).unwrap().unwrap();
    let specs: Vec<Spec> = found.iter().map(|filter| filter.spec(Some(7)).unwrap()).collect();
    let figures: Vec<_> =
        specs.iter().map(|s| (s.name(), s.taps(), s.factor(), s.delay(), s.gain())).collect();
    assert_eq!(
        figures,
        [
            ("XX.TEST..BHZ:1", &[0.5, 0.3, 0.2][..], 2, 1.0, 1.0),
            ("XX.TEST..BHZ:2", &[0.25, 0.5, 0.25], 2, 1.0, 4.0),
            ("XX.TEST..BHZ:3", &[0.125, 0.375, 0.375, 0.125], 7, 1.5, 1.0),
        ]
    );
    assert!(found[2].spec(None).unwrap_err().needs_factor());
}

#[test]
fn dictionary_blockettes_and_a_denominator_of_one_give_fir_stages() {
    let resp = "B052F04 Channel: BHZ
        B060F04 Stage number: 3
        B041F05 Symmetry type: B
        B041F08 Number of numerators: 2
        B041F09 0 0.25
        B041F09 1 0.5
        B047F05 Response input sample rate: 40
        B047F06 Response decimation factor: 2
        B048F05 Sensitivity: 4
        B060F04 Stage number: 4
        B044F05 Response type: D
        B044F08 Number of numerators: 3
        B044F11 Number of denominators: 1
        B044F09-10 0 0.4 0
        B044F09-10 1 0.2 0
        B044F09-10 2 0.4001 0
        B044F12-13 0 1 0
        B047F05 Response input sample rate: 20
        B047F06 Response decimation factor: 5
        B047F09 Response correction: 0.1";
    let found = read_filters(resp).unwrap().unwrap();
    let specs: Vec<Spec> = found.iter().map(|filter| filter.spec(None).unwrap()).collect();
    let figures: Vec<_> =
        specs.iter().map(|s| (s.taps(), s.factor(), s.delay(), s.gain())).collect();
    assert_eq!(
        figures,
        [(&[0.25, 0.5, 0.25][..], 2, 1.0, 4.0), (&[0.4, 0.2, 0.4001], 5, 1.0, 1.0)]
    );
    let recursive = resp.replace("denominators: 1", "denominators: 2\nB044F12-13 0 0.5 0");
    assert_eq!(read_filters(&recursive).unwrap().unwrap().len(), 1);
}

#[test]
fn a_station_in_two_elements_is_one_station() {
    let ours = add(STATION, false).unwrap().0;
    let channel = format!("<Channel {}</Channel>", new_channels(&ours)[0]);
    let merged = STATION
        .replace("</Station>", &format!("</Station><Station code=\"TEST\">{channel}</Station>"));
    let (xml, changes) = add(&merged, false).unwrap();
    assert_eq!((xml, changes[0].action), (merged.clone(), Action::Kept));
    assert_eq!(new_channels(&add(&merged, true).unwrap().0).len(), 1);
}

#[test]
fn a_bad_date_costs_only_its_channel() {
    let channel = STATION.split_once("<Channel ").unwrap().1.split_once("</Channel>").unwrap().0;
    let bad = channel.replace("LHZ", "LHN").replace("2020-01-01", "soon");
    let text = STATION.replace("<Channel ", &format!("<Channel {bad}</Channel><Channel "));
    let changes = add(&text, false).unwrap().1;
    assert_eq!([changes[0].action, changes[1].action], [Action::Failed, Action::Added]);
    assert!(changes[0].note.as_ref().unwrap().contains("is not a date"));
}

#[test]
fn a_sensitivity_that_contradicts_the_stages_is_told_with_both_figures() {
    let stated = numbers(STATION, "Value")[0];
    let contradiction = |factor: f64| {
        let (before, rest) = STATION.split_once("<Value>").unwrap();
        let text =
            format!("{before}<Value>{}<{}", stated * factor, rest.split_once('<').unwrap().1);
        add(&text, false).unwrap().1.remove(0).contradiction
    };
    assert_eq!(contradiction(1.0), None);
    for factor in [-1.0, 1.1] {
        // The sensor is 1.2625·s/(s + 0.075) times 10⁶, and the sensitivity is stated at 0.1 Hz.
        let text = contradiction(factor).unwrap();
        let figures = [stated * factor, 1.2625e6 * 0.1 / 0.1f64.hypot(0.075)];
        assert!(figures.iter().all(|figure| text.contains(&format!("{figure:.5e}"))), "{text}");
    }
}

#[test]
fn a_stage_keeps_its_impulse_response_and_delay() {
    for (taps, delay) in [
        (vec![0.5, 0.3, 0.2], 0.0),
        (vec![0.5, 0.3, 0.2], 0.7),
        (vec![0.4, 0.4], 0.5),
        (vec![-1.0, 2.0, -1.0], 1.0),
    ] {
        let spec =
            Spec::new("F", taps, 2).unwrap().with_gain(4.0).unwrap().with_delay(delay).unwrap();
        let back = read_filters(&stage_xml(&spec, "40".parse().unwrap())).unwrap().unwrap()[0]
            .spec(None)
            .unwrap();
        assert_eq!(
            (back.name(), back.factor(), back.delay(), back.symmetry()),
            ("F", 2, delay, spec.symmetry())
        );
        assert!(
            back.taps()
                .iter()
                .zip(spec.taps())
                .all(|(a, b)| (a * back.gain() - b * 4.0).abs() < 1e-14)
        );
    }
}

#[test]
fn a_new_channel_is_its_source_and_one_more_stage() {
    let (xml, changes) = add(STATION, false).unwrap();
    let channel = new_channels(&xml)[0];
    assert_eq!(changes.iter().map(|change| change.action).collect::<Vec<_>>(), [Action::Added]);

    // The sensor is 1.2625·s/(s + 0.075) times 10⁶, and the filter 0.5 + 0.4·cos ω.
    let sensor = 1.2625e6 * 0.02 / 0.02f64.hypot(0.075);
    let expected = sensor * (0.5 + 0.4 * (std::f64::consts::TAU * 0.02).cos());
    assert!((numbers(channel, "Value")[0] / expected - 1.0).abs() < 1e-12);
    insta::assert_snapshot!(
        channel.replace(&numbers(channel, "Value")[0].to_string(), "checked above")
    );

    let rest = xml.replace(&format!("\n      <Channel {channel}</Channel>"), "");
    assert_eq!(
        rest,
        STATION.replace("Channels>9<", "Channels>10<").replace("Channels>1<", "Channels>2<")
    );
}

#[test]
fn a_channel_that_exists_is_kept_and_measured_or_replaced() {
    let ours = add(STATION, false).unwrap().0;
    let theirs =
        ours.replace("<Value>0.9<", "<Value>1<").replace("<Value>0.8999999999999999<", "<Value>1<");
    let (kept, changes) = add(&theirs, false).unwrap();
    assert_eq!((kept, changes[0].action), (theirs.clone(), Action::Kept));
    assert!((changes[0].deviation.unwrap() - 1.0 / 9.0).abs() < 1e-9);
    assert_eq!(add(&theirs, true).unwrap().0, ours);
}

#[test]
fn only_the_time_that_both_epochs_cover_is_concerned() {
    let ours = add(STATION, false).unwrap().0;
    let earlier = ours.replace(
        r#"VHZ" locationCode="00" startDate="2020-01-01T00:00:00Z""#,
        r#"VHZ" locationCode="00" startDate="2019-01-01T00:00:00Z" endDate="2021-01-01T00:00:00Z""#,
    );
    let years = |overwrite| -> Vec<Vec<String>> {
        let xml = add(&earlier, overwrite).unwrap().0;
        assert_eq!(numbers(&xml, "SelectedNumberChannels"), [3.0]);
        let dates = |channel: &&str| {
            channel.split("Date=\"").skip(1).map(|date| date[..4].into()).collect()
        };
        new_channels(&xml).iter().map(dates).collect()
    };
    assert_eq!(years(false), [vec!["2019", "2021"], vec!["2021"]]);
    assert_eq!(years(true), [vec!["2020"], vec!["2019", "2020"]]);
}

#[test]
fn an_end_in_2599_is_open_and_a_reversed_polarity_shows() {
    let ours = add(STATION, false).unwrap().0;
    let channel = new_channels(&ours)[0];
    let theirs = format!(
        "endDate=\"2599-12-31T23:59:59\" {}",
        channel.replacen("<Value>1000<", "<Value>-1000<", 1)
    );
    let changes = add(&ours.replace(channel, &theirs), false).unwrap().1;
    assert_eq!(changes.len(), 1);
    assert!((changes[0].deviation.unwrap() + 2.0).abs() < 1e-9);
}

#[test]
fn two_sources_may_give_one_channel_only_in_turn() {
    let (_, rest) = STATION.split_once("<Channel ").unwrap();
    let channel = rest.split_once("</Channel>").unwrap().0;
    let with_earlier = |end: &str| {
        let earlier = channel.replace("LHZ", "MHZ").replace("2020", "2010");
        add(
            &STATION.replace(
                "<Channel ",
                &format!("<Channel endDate=\"{end}-01-01T00:00:00Z\" {earlier}</Channel><Channel "),
            ),
            false,
        )
    };
    assert_eq!(new_channels(&with_earlier("2020").unwrap().0).len(), 2);
    assert!(
        with_earlier("2021").unwrap_err().to_string().contains("XX.TEST.00.MHZ and XX.TEST.00.LHZ")
    );
}

#[test]
fn a_response_is_never_replaced_by_none() {
    let ours = add(STATION, false).unwrap().0;
    let bare = ours.replacen("<Response>", "<!--", 1).replacen("</Response>", "-->", 1);
    assert_eq!(add(&bare, true).unwrap().0, bare);
}

#[test]
fn a_source_without_a_linear_response_gets_a_sensible_one_or_a_note() {
    let (before, rest) = STATION.split_once("<Response>").unwrap();
    let after = rest.split_once("</Response>").unwrap().1;
    let (xml, changes) = add(&format!("{before}{after}"), false).unwrap();
    assert!(
        new_channels(&xml).len() == 1 && changes[0].note.as_ref().unwrap().contains("no response")
    );

    let terms =
        "<Coefficient>5</Coefficient><Coefficient>1.8</Coefficient><Coefficient>0.81</Coefficient>";
    let response = format!(
        "<InstrumentPolynomial>{terms}</InstrumentPolynomial><Stage number=\"1\"><Polynomial/></Stage>"
    );
    let xml = add(&format!("{before}<Response>{response}</Response>{after}"), false).unwrap().0;
    let scaled = numbers(new_channels(&xml)[0], "Coefficient");
    assert!(scaled.iter().zip([5.0, 2.0, 1.0]).all(|(a, b)| (a - b).abs() < 1e-12), "{scaled:?}");
}

#[test]
fn a_prefix_and_line_endings_carry_over_to_new_elements() {
    let with_prefix = |xml: &str| {
        let tags = ('A'..='Z').flat_map(|letter| {
            ["<", "</"].map(|mark| (format!("{mark}{letter}"), format!("{mark}s:{letter}")))
        });
        tags.fold(xml.replace('\n', "\r\n"), |xml, (plain, prefixed)| {
            xml.replace(&plain, &prefixed)
        })
    };
    assert_eq!(
        add(&with_prefix(STATION), false).unwrap().0,
        with_prefix(&add(STATION, false).unwrap().0)
    );
}

#[test]
fn hostile_or_broken_files_are_refused_with_their_line() {
    let stage = stage_xml(&Spec::new("F", vec![0.5, 0.5], 2).unwrap(), Rate::ONE_HZ);
    let entity = format!(
        "<!DOCTYPE Stage [<!ENTITY e SYSTEM \"file:///x\">]>\n{}",
        stage.replace(">0.5<", ">&e;<")
    );
    let texts = [
        "<a>".repeat(100),
        entity,
        stage[..200].into(),
        stage.replace("EVEN", "BOTH"),
        RESP.replace("B061F09     1  0.5\n", ""),
    ];
    insta::assert_snapshot!(
        texts.map(|text| read_filters(&text).unwrap_err().to_string()).join("\n")
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]
    #[test]
    fn a_mutated_file_is_refused_or_gives_something_sound(
        is_xml: bool,
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<char>(), 0..3usize), 1..4),
    ) {
        let mut text: Vec<char> = if is_xml { add(STATION, false).unwrap().0 } else { RESP.into() }.chars().collect();
        for (at, character, removed) in edits {
            let at = at.index(text.len() - removed);
            text.splice(at..at + removed, [character]);
        }
        let text: String = text.into_iter().collect();
        for spec in read_filters(&text).into_iter().flatten().flatten().flat_map(|found| found.spec(Some(2))) {
            prop_assert!(spec.taps().iter().all(|tap| tap.is_finite()));
        }
        if let Ok((xml, _)) = add(&text, true) {
            prop_assert!(xml.contains("LHZ") || !text.contains("LHZ"));
        }
    }
}
