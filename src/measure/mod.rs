//! What is measured of a flow: probes, loads, integrals, errors and time series.

mod accuracy;
pub(crate) mod amounts;
pub(crate) mod average;
mod elastic;
mod errors;
mod features;
mod flow;
mod fluids;
mod periods;
mod reach;
mod sample;
mod series;
mod sides;
mod species;
mod stream;
mod tracers;
mod wall;

pub(crate) use accuracy::{Accuracy, is_uniform};
pub(crate) use average::Mean;
pub(crate) use errors::{Errors, Squares};
pub(crate) use features::Misfit;
pub use flow::Flow;
pub(crate) use flow::Snapshot;
pub(crate) use sample::{PointFormula, Quantity};
pub(crate) use series::Series;
pub(crate) use tracers::Tracers;
pub(crate) use wall::WallSample;
