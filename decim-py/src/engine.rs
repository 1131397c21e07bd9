//! A bank of channels as a Python object: arrays in, arrays out.

use std::sync::atomic::AtomicBool;

use decim_core::Time;
use numpy::ndarray::Array2;
use numpy::prelude::*;
use numpy::{PyArrayDyn, PyReadonlyArrayDyn, PyUntypedArray};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyTypeError};
use pyo3::prelude::*;

use crate::bank::{Bank, Failure, Float, Push};
use crate::channels::{Channels, planes};
use crate::design::Design;
use crate::errors::value_error;
use crate::waiting::interruptible;

/// Fewer samples than this are over before anyone could press Ctrl-C.
const BRIEF: f64 = 2e6;

/// For each stream, the first label and an array of channels by time.
type Results<'py> = Vec<(Option<i64>, Bound<'py, PyAny>)>;

#[pyclass(module = "decim._native")]
#[derive(Debug)]
pub(crate) struct Engine {
    design: Py<Design>,
    bank: Bank,
}

#[pymethods]
impl Engine {
    /// An engine that has seen nothing, or goes on from a `state`.
    #[new]
    #[pyo3(signature = (design, state=None))]
    fn new(design: Py<Design>, state: Option<&str>) -> PyResult<Self> {
        let bank = state
            .map(serde_json::from_str)
            .transpose()
            .map_err(|error| value_error(format!("the saved state is damaged: {error}")))?;
        Ok(Self { design, bank: bank.unwrap_or_default() })
    }

    fn state(&self) -> PyResult<String> {
        serde_json::to_string(&self.bank).map_err(value_error)
    }

    /// Filters `samples`, whose first axis is time and which have at least one more. `kind` says whether
    /// their bytes are swapped, and whether to give float32. After an error, the engine is as it was.
    fn push<'py>(
        &mut self,
        samples: &Bound<'py, PyUntypedArray>,
        mask: Option<PyReadonlyArrayDyn<'py, bool>>,
        kind: (bool, bool),
        start: i64,
        threads: usize,
    ) -> PyResult<Results<'py>> {
        let ((is_swapped, is_single), mask) = (kind, mask.as_ref().map(|mask| mask.as_array()));
        if samples.ndim() < 2 || mask.as_ref().is_some_and(|mask| mask.shape() != samples.shape()) {
            return Err(value_error(
                "the samples and their mask must have one shape, of two axes or more",
            ));
        }
        macro_rules! each_type {
            ($($type:ty),*) => {$(
                if let Ok(typed) = samples.cast::<PyArrayDyn<$type>>() {
                    let typed = typed.try_readonly()?;
                    let (py, planes) = (samples.py(), planes(typed.as_array(), mask, is_swapped));
                    return if is_single { self.run::<f32>(py, &planes, start, threads) } else { self.run::<f64>(py, &planes, start, threads) };
                }
            )*};
        }
        each_type!(f64, f32, i32, i16, i64, i8, u8, u16, u32, u64);
        Err(PyTypeError::new_err("the samples must be integers, float32 or float64"))
    }
}

impl Engine {
    fn run<'py, F: Float>(
        &mut self,
        py: Python<'py>,
        planes: &[Box<dyn Channels + '_>],
        start: i64,
        threads: usize,
    ) -> PyResult<Results<'py>> {
        let count: usize = planes.iter().map(|plane| plane.count()).sum();
        if count == 0 || ![0, count].contains(&self.bank.channels.len()) {
            return Err(value_error("there must be at least one channel, and as many as before"));
        }
        let (stop, design, bank) = (AtomicBool::new(false), self.design.get(), &self.bank);
        let push = Push {
            design,
            start: Time::from_unix_nanos(start),
            threads: threads.max(1),
            stop: &stop,
        };
        let rise = (design.chain.stages()[0].input_rate().hz() / design.rate.hz()).max(1.0);
        let work = || bank.after::<F>(&push, planes);
        let is_brief = (count * (planes[0].length() + 5000)) as f64 * rise < BRIEF;
        let outcome = if is_brief { py.detach(work) } else { interruptible(py, &stop, work)? };
        let (bank, outputs) = outcome.map_err(|failure| match failure {
            Failure::Core(error) => value_error(error),
            Failure::NoMemory => PyMemoryError::new_err(
                "the result does not fit in memory; work block by block, or with Dask",
            ),
            Failure::Stopped => PyKeyboardInterrupt::new_err(()),
        })?;
        self.bank = bank;
        let arrays = outputs.into_iter().map(|stream| {
            let array = Array2::from_shape_vec((count, stream.length), stream.values)
                .map_err(value_error)?;
            Ok((stream.start.map(Time::unix_nanos), array.into_pyarray(py).into_any()))
        });
        arrays.collect()
    }
}
