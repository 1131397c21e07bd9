//! Reading and printing the plain-text formats.

use fir_spec::text::{self, Encoding};
use fir_spec::{Error, Spec, Symmetry};
use proptest::prelude::*;

const ODD: &str = "SMOOTH name\n5 points\n4.0 gain\n2 factor delay=2\n-0.125 0.25\n0.75\n";
const SAC: &str = "FIR-FILT: A TITLE\n 0.1E+01 3\n 0.75E+00 0.25E+00 -0.125E+00\n";
const TAPS: [f64; 5] = [-0.125, 0.25, 0.75, 0.25, -0.125];

fn read(bytes: &[u8]) -> Result<Vec<Spec>, Error> {
    fir_spec::read(&text::decode(bytes)?.0, "mine", Some(2))
}

fn taps(text: &str) -> Vec<f64> {
    read(text.as_bytes()).unwrap_or_else(|error| panic!("{text:?}: {error}"))[0].taps().to_vec()
}

#[test]
fn half_a_filter_is_mirrored() {
    let odd: Spec = ODD.parse().unwrap();
    assert_eq!((odd.taps(), odd.symmetry()), (&TAPS[..], Symmetry::Odd));
    assert_eq!((odd.name(), odd.gain(), odd.factor(), odd.delay()), ("SMOOTH", 4.0, 2, 2.0));
    assert_eq!(odd.folded_taps(), [-0.125, 0.25, 0.375]);

    let even: Spec = "E\n4\n1\n2\n0.125 0.375".parse().unwrap();
    assert_eq!(even.taps(), [0.125, 0.375, 0.375, 0.125]);
    assert_eq!((even.symmetry(), even.delay()), (Symmetry::Even, 1.5));
}

#[test]
fn an_asymmetric_filter_is_never_reversed() {
    let spec: Spec = "SHORTM\n3\n1\n2\n0.2 0.3 0.5".parse().unwrap();
    assert_eq!((spec.taps(), spec.delay()), (&[0.5, 0.3, 0.2][..], 0.0));
    assert_eq!(taps(&spec.to_string()), [0.5, 0.3, 0.2]);
    assert_eq!(taps(&spec.to_list()), [0.5, 0.3, 0.2]);
}

#[test]
fn taps_a_rounding_error_from_symmetric_keep_the_centre_as_their_delay() {
    let spec = Spec::new("X", vec![0.25, 0.5, 0.25 + 1e-16], 2).unwrap();
    assert_eq!((spec.symmetry(), spec.delay()), (Symmetry::None, 1.0));
}

#[test]
fn a_file_may_count_its_filters() {
    let both = format!("2 filters in this file\n{ODD}BARE\n2\n1.0\n3\n0.5\n");
    for text in [both.clone(), format!("Our filters\n{both}")] {
        let specs = read(text.as_bytes()).unwrap();
        assert_eq!(specs.iter().map(Spec::name).collect::<Vec<_>>(), ["SMOOTH", "BARE"]);
    }
}

#[test]
fn sac_lists_the_centre_first_and_names_the_factor() {
    let spec = &fir_spec::read(SAC, "sac.dec5", None).unwrap()[0];
    assert_eq!((spec.taps(), spec.factor()), (&TAPS[..], 5));
    assert!(fir_spec::read(SAC, "renamed", None).unwrap_err().needs_factor());
    assert!(fir_spec::read("0.5\n0.5", "list", None).unwrap_err().needs_factor());
}

#[test]
fn lists_are_read_as_people_save_them() {
    for text in [
        "-0.125\r\n0.25\r\n\r\n0.75\r\n0.25\r\n-0.125",
        "-0.125\r0.25\r0.75\r0.25\r-0.125\r",
        "# from NumPy\n-1.25e-01,2.5e-01,7.5e-01,2.5e-01,-1.25e-01\n",
        "b = [-0.125, 0.25, 0.75,\n 0.25, -0.125];",
        "np.array([-0.125, 0.25, 0.75, 0.25, -0.125])",
        "Taps [1]\n-0.125 1\n0.25 2\n0.75 3\n0.25 4\n-0.125 5",
        ",0\n0,-0.125\n1,0.25\n2,0.75\n3,0.25\n4,-0.125",
        "0,1,2,3,4\n-0.125,0.25,0.75,0.25,-0.125",
        "# t h\n-0.2 -0.125\n-0.1 0.25\n0 0.75\n0.1 0.25\n0.2 -0.125",
        "double h[5] = {-0.125, 0.25,\n0.75, 0.25, -0.125};",
        "5-tap filter\nb = [-0.125 0.25 ...\n0.75 0.25 -0.125]",
        "b =\n Columns 1 through 4\n-0.125 0.25 0.75 0.25\n Column 5\n-0.125",
        "array([-0.125, 0.25, 0.75,\n 0.25, -0.125], dtype=float32)",
        "Coefficient\n-1.25D-01\t2.5d-1\t+.75\n0.25 \u{2212}0.125 % the last",
        "-0,125;0,25;0,75;0,25;-0,125",
        "\"-0,125\"\n\"0,25\"\n\"0,75\"\n\"0,25\"\n\"-0,125\"",
        "n,tap\n0,-0.125\n1,0.25\n2,0.75\n3,0.25\n4,-0.125",
    ] {
        assert_eq!(taps(text), TAPS, "{text:?}");
    }
    assert_eq!(taps("taps\n3\n12\n18\n12\n3"), [3.0, 12.0, 18.0, 12.0, 3.0]);
    assert_eq!(taps("1,2,1"), [1.0, 2.0, 1.0]);
    assert_eq!(taps("taps\n1\n4\n6\n4\n1\n0"), [1.0, 4.0, 6.0, 4.0, 1.0, 0.0]);
}

#[test]
fn every_encoding_gives_the_same_filter() {
    for text in [ODD, SAC].map(|text| format!("# Gr\u{e4}fenberg\n{text}")) {
        for encoding in [Encoding::Utf8, Encoding::Utf16Le, Encoding::Utf16Be] {
            for mark in ["", "\u{feff}"] {
                let bytes = encoding.encode(&format!("{mark}{text}"));
                assert_eq!(read(&bytes).unwrap()[0].taps(), TAPS);
            }
        }
        assert_eq!(read(&Encoding::Latin1.encode(&text)).unwrap()[0].taps(), TAPS);
        assert_eq!(taps(&text.replace('.', ",")), TAPS);
    }
}

#[test]
fn errors_give_the_line_and_the_cause() {
    let errors = [
        ODD.replace("0.75", "0.75 0.1"),
        ODD.replace("0.25", "O.25"),
        ODD.replace("delay=2", "DELAY=3"),
        ODD.replace("5 points", "five points"),
        ODD.replace("4.0", "x"),
        ODD.replace("2 factor", "2.5 factor"),
        ODD.replace("SMOOTH", "SMOOTHM"),
        format!("2 filters\n{ODD}"),
        SAC.replace(" 3\n", " 4\n"),
        "1,2\n3,4".into(),
        "0.25\n0,5\n0.25".into(),
        "0,25,0,5,0,25".into(),
        "low,high\n0.5,0.5\n0.5,-0.5".into(),
        "nan\n0.5".into(),
        "0.5\n(0.25)".into(),
        "50%\n50%".into(),
        "0.5\n#DIV/0!\n0.5".into(),
        "0.5,,0.5".into(),
        "b = 0.1 0.2 0.4\n0.2 0.1".into(),
        "0,0.25\n1,\n2,0.25".into(),
        "\0\0\0".into(),
    ]
    .map(|text| read(text.as_bytes()).unwrap_err().to_string());
    insta::assert_snapshot!(errors.join("\n"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]
    #[test]
    fn printing_and_reading_keeps_every_bit(
        half in prop::collection::vec(-1e3..1e3, 1..30),
        shape in 0..3usize,
        factor in 1..50u32,
        gain in 0.1..10.0,
    ) {
        let spec = match shape {
            2 => Spec::new("ANY", half, factor),
            _ => Spec::from_half("ANY", &half, 2 * half.len() - shape, factor),
        };
        let spec = spec.unwrap().with_gain(gain).unwrap();
        prop_assert_eq!(read(spec.to_string().as_bytes()).unwrap(), [spec]);
    }

    #[test]
    fn a_mutated_file_is_refused_or_gives_a_sound_filter(
        text in prop::sample::select(vec![ODD, SAC, "taps\n0,25;0,5;0,25\n"]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..5),
        keep in 1..100usize,
    ) {
        let mut bytes = text.as_bytes()[..keep.min(text.len())].to_vec();
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        for spec in read(&bytes).unwrap_or_default() {
            prop_assert!(spec.taps().iter().all(|tap| tap.is_finite()) && spec.factor() > 0);
        }
    }
}

#[test]
fn a_tap_that_a_column_has_lost_is_refused_with_its_line() {
    for (text, line) in [
        ("h\nn/a\n0.2\n0.4\n0.2\n0.1\n", 2),
        ("h\n\"\"\n0.2\n0.4\n0.3\n", 2),
        ("h\n0.1\n0.2\n\"\"\n0.2\n0.1\n", 4),
        ("h\n0.1\n0.2\n\n0.2\n0.1\n", 4),
        ("0.1\n\n0.4\n0.2\n0.1\n", 2),
        ("h\nabout 0.5\n0.3\n0.2\n", 2),
        ("h\nsee note\n0.2\n0.4\n0.2\n0.1\n", 2),
    ] {
        let error = fir_spec::read(text, "taps.csv", Some(2)).unwrap_err().to_string();
        assert!(error.starts_with(&format!("line {line}:")), "{text:?}: {error}");
    }
    let spaced = fir_spec::read("h\n0.1\n\n0.2\n0.4\n0.2\n0.1\n\n", "taps.csv", Some(2)).unwrap();
    assert_eq!(spaced[0].taps(), [0.1, 0.2, 0.4, 0.2, 0.1]);
}

#[test]
fn taps_that_nearly_mirror_delay_by_their_middle() {
    let delay = |text| fir_spec::read(text, "taps", Some(2)).unwrap()[0].delay();
    assert_eq!([delay("0.1 0.2 0.4 0.2002 0.1"), delay("0.1 0.2 0.4 0.25 0.05")], [2.0, 0.0]);
}
