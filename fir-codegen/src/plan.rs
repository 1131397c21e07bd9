//! Everything that is decided about a kernel, as plain data.

use fir_spec::{Spec, Symmetry};

use crate::Error;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct KernelPlan {
    pub(crate) name: String,
    /// The name of the function that returns the filter.
    pub(crate) function: String,
    pub(crate) length: usize,
    pub(crate) factor: usize,
    pub(crate) gain: f64,
    pub(crate) delay: f64,
    pub(crate) symmetric: bool,
    pub(crate) folded_taps: Vec<f64>,
}

pub(crate) fn plan(specs: &[Spec]) -> Result<Vec<KernelPlan>, Error> {
    let mut plans: Vec<KernelPlan> = Vec::new();
    for spec in specs {
        let function = function_name(spec.name());
        if plans.iter().any(|plan| plan.function == function) {
            return Err(Error::NameClash(function));
        }
        plans.push(KernelPlan {
            name: spec.name().into(),
            function,
            length: spec.taps().len(),
            factor: spec.factor() as usize,
            gain: spec.gain(),
            delay: spec.delay(),
            symmetric: spec.symmetry() != Symmetry::None,
            folded_taps: spec.folded_taps(),
        });
    }
    Ok(plans)
}

fn function_name(filter: &str) -> String {
    let words = filter.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let name = words.collect::<Vec<_>>().join("_").to_ascii_lowercase();
    // syn does not know that edition 2024 reserves `gen`.
    let usable = syn::parse_str::<syn::Ident>(&name).is_ok() && name != "gen";
    if usable { name } else { format!("filter_{name}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spec(name: &str, taps: &[f64]) -> Spec {
        Spec::new(name, taps.to_vec(), 2).unwrap()
    }

    #[test]
    fn a_symmetric_pair_is_stored_once() {
        let specs =
            [spec("O", &[0.25, 0.5, 0.25]), spec("E", &[0.5, 0.5]), spec("A", &[0.5, 0.3, 0.2])];
        let taps: Vec<_> = plan(&specs).unwrap().into_iter().map(|plan| plan.folded_taps).collect();
        assert_eq!(taps, [vec![0.25, 0.25], vec![0.5], vec![0.2, 0.3, 0.5]]);
    }

    #[test]
    fn any_name_becomes_a_function_of_its_own() {
        let names = ["VLP389", "sac.dec5", "2X", "FN"].map(function_name);
        assert_eq!(names, ["vlp389", "sac_dec5", "filter_2x", "filter_fn"]);
        let clash = plan(&[spec("A.1", &[1.0]), spec("a-1", &[1.0])]);
        assert!(matches!(clash, Err(Error::NameClash(name)) if name == "a_1"));
    }
}
