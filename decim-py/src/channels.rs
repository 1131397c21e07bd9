//! The channels of an array of any type and layout, read a few at a time and never copied whole.

use numpy::ndarray::{ArrayView2, ArrayViewD, Axis, Ix2};

/// The channels that are read side by side. In an array with time first, they share cache lines.
pub(crate) const GROUP: usize = 16;

/// A type of sample.
pub(crate) trait Number: numpy::Element + Copy + Sync {
    fn value(self) -> f64;
    fn swapped(self) -> Self;
    /// The samples as a decimator takes them, if it takes this type.
    fn direct(_: &[Self]) -> Option<decim_mseed::SampleSlice<'_>> {
        None
    }
}

macro_rules! number {
    ($($type:ty $(as $direct:ident)?),*) => {$(
        impl Number for $type {
            #[inline(always)]
            fn value(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn swapped(self) -> Self {
                Self::from_le_bytes(self.to_be_bytes())
            }

            $(fn direct(samples: &[Self]) -> Option<decim_mseed::SampleSlice<'_>> {
                Some(decim_mseed::SampleSlice::$direct(samples))
            })?
        }
    )*};
}

number!(i8, i16, i32 as Integers, i64, u8, u16, u32, u64, f32 as Floats, f64 as Doubles);

/// Some channels, with time along the first axis.
pub(crate) trait Channels: Send + Sync {
    fn count(&self) -> usize;
    fn length(&self) -> usize;
    /// Only these of them.
    fn part(&self, channels: std::ops::Range<usize>) -> Box<dyn Channels + '_>;
    /// All of one channel, if it can be used where it lies.
    fn direct(&self, channel: usize) -> Option<decim_mseed::SampleSlice<'_>>;
    /// Fills the start of each of `rows`, which are `stride` long, with a channel's samples at `times`.
    /// A masked sample is NaN.
    fn read(&self, times: std::ops::Range<usize>, rows: &mut [f64], stride: usize);
}

struct Plane<'a, T> {
    samples: ArrayView2<'a, T>,
    mask: Option<ArrayView2<'a, bool>>,
    is_swapped: bool,
}

/// The array, whose first axis is time, as planes of time and its last axis, in C's order.
pub(crate) fn planes<'a, T: Number>(
    samples: ArrayViewD<'a, T>,
    mask: Option<ArrayViewD<'a, bool>>,
    is_swapped: bool,
) -> Vec<Box<dyn Channels + 'a>> {
    if samples.ndim() > 2 {
        let inner = |index| {
            planes(
                samples.clone().index_axis_move(Axis(1), index),
                mask.clone().map(|it| it.index_axis_move(Axis(1), index)),
                is_swapped,
            )
        };
        return (0..samples.len_of(Axis(1))).flat_map(inner).collect();
    }
    let mask = mask.and_then(|mask| mask.into_dimensionality::<Ix2>().ok());
    let plane = samples
        .into_dimensionality::<Ix2>()
        .map(|samples| Box::new(Plane { samples, mask, is_swapped }) as Box<dyn Channels>);
    plane.into_iter().collect()
}

impl<T: Number> Channels for Plane<'_, T> {
    fn count(&self) -> usize {
        self.samples.ncols()
    }

    fn length(&self) -> usize {
        self.samples.nrows()
    }

    fn part(&self, channels: std::ops::Range<usize>) -> Box<dyn Channels + '_> {
        let (samples, mask) = (
            self.samples.slice_axis(Axis(1), channels.clone().into()),
            self.mask.as_ref().map(|it| it.slice_axis(Axis(1), channels.into())),
        );
        Box::new(Plane { samples, mask, is_swapped: self.is_swapped })
    }

    fn direct(&self, channel: usize) -> Option<decim_mseed::SampleSlice<'_>> {
        T::direct(
            self.samples
                .column(channel)
                .to_slice()
                .filter(|_| !self.is_swapped && self.mask.is_none())?,
        )
    }

    fn read(&self, times: std::ops::Range<usize>, rows: &mut [f64], stride: usize) {
        let part = self.samples.slice_axis(Axis(0), times.clone().into());
        match self.is_swapped {
            true => transpose(part, rows, stride, |sample| sample.swapped().value()),
            false => transpose(part, rows, stride, T::value),
        }
        if let Some(mask) = &self.mask {
            for (row, mask) in
                rows.chunks_mut(stride).zip(mask.slice_axis(Axis(0), times.into()).columns())
            {
                row.iter_mut()
                    .zip(mask)
                    .filter(|(_, is_masked)| **is_masked)
                    .for_each(|(sample, _)| *sample = f64::NAN);
            }
        }
    }
}

#[inline(always)]
fn transpose<T: Copy>(
    part: ArrayView2<'_, T>,
    rows: &mut [f64],
    stride: usize,
    value: impl Fn(T) -> f64,
) {
    /// The instants that are fetched from memory together. Each lies on a page of its own.
    const FETCHED: usize = 128;
    let (width, mut done) = (part.ncols(), 0);
    if width > 1 && part.stride_of(Axis(1)) == 1 {
        let mut near = Vec::with_capacity(FETCHED * width);
        while done + FETCHED <= part.nrows() {
            near.clear();
            (done..done + FETCHED)
                .for_each(|at| near.extend_from_slice(part.row(at).to_slice().unwrap_or_default()));
            for (channel, row) in (0..width).zip(rows.chunks_exact_mut(stride)) {
                let instants = near.chunks_exact(width);
                row[done..done + FETCHED]
                    .iter_mut()
                    .zip(instants)
                    .for_each(|(to, instant)| *to = value(instant[channel]));
            }
            done += FETCHED;
        }
    }
    for (row, channel) in
        rows.chunks_mut(stride).zip(part.slice_axis(Axis(0), (done..).into()).columns())
    {
        match channel.as_slice() {
            Some(samples) => {
                row[done..].iter_mut().zip(samples).for_each(|(to, &sample)| *to = value(sample))
            }
            None => {
                row[done..].iter_mut().zip(channel).for_each(|(to, &sample)| *to = value(sample))
            }
        }
    }
}
