//! Randomness as a function of a seed and a place, so that no value depends on those before it.

/// Uniform in [0, 1), by the `SplitMix64` finaliser.
pub(crate) fn uniform(seed: u64, place: u64) -> f64 {
    (mix(mix(seed) ^ place) >> 11) as f64 / (1u64 << 53) as f64
}

/// Bell-shaped, with mean 0 and variance 1: the sum of four uniform values.
pub(crate) fn bell(seed: u64, place: u64) -> f64 {
    let bits = mix(mix(seed) ^ place);
    let sum: u64 = (0..4).map(|part| bits >> (16 * part) & 0xFFFF).sum();
    (sum as f64 / 65_535.0 - 2.0) * 3f64.sqrt()
}

fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let value = (value ^ value >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let value = (value ^ value >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ value >> 31
}
