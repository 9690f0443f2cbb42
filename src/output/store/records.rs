//! The small stored types that every format shares. Formats 1 and 2 read them by position, so they
//! are never changed: what is new goes into `Frame` or `Checkpoint`, under a name of its own.

use crate::{diagnosis, geometry, measure, output, terms};
use serde::{Deserialize, Serialize};

type Pair = [f64; 2];

/// The level and the index of each cell that is split.
pub type Splits = Vec<(u8, [u32; 2])>;

/// Defines a stored type that has the fields of a live one, and the conversions between the two.
macro_rules! record {
    ($name:ident = $($live:ident)::+ { $($field:ident: $kind:ty),* $(,)? }) => {
        #[derive(Clone, Default, Serialize, Deserialize)]
        pub struct $name {
            $(pub $field: $kind),*
        }

        impl From<&$($live)::+> for $name {
            fn from(live: &$($live)::+) -> Self {
                Self { $($field: Clone::clone(&live.$field)),* }
            }
        }

        impl From<$name> for $($live)::+ {
            fn from(stored: $name) -> Self {
                Self { $($field: stored.$field),* }
            }
        }
    };
}
pub(super) use record;

record!(
    Pose = geometry::Pose {
        value: [f64; 5],
        rate: [f64; 5],
        acceleration: [f64; 5]
    }
);
record!(
    WallLoad = terms::WallLoad {
        body: usize,
        cell: usize,
        at: Pair,
        arm: Pair,
        normal: Pair,
        area: f64,
        traction: Pair
    }
);
record!(Tracers = measure::Tracers { places: Vec<Option<Pair>>, past: Vec<(f64, Vec<Pair>)> });

/// A mean at the nodes of one grid, as format 2 has it.
#[derive(Clone, Serialize, Deserialize)]
pub struct NodalMean {
    pub splits: Splits,
    /// From that grid to the laboratory: its linear part, and its offset.
    pub map: ([Pair; 2], Pair),
    /// The integral of each part at each node, and the time that each node has counted.
    pub sums: Vec<f64>,
    pub spans: Vec<f64>,
    /// The last times and samples. They are not numbers where there was no fluid.
    pub past: Vec<(f64, Vec<f64>)>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Diagnosis {
    pub warnings: Vec<(String, String)>,
    sightings: Vec<(String, u32)>,
    last_look: f64,
    ripples: Vec<Ripple>,
    /// Not read; see `Checkpoint::bounds`.
    bounds: Vec<Pair>,
    pub peaks: Vec<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Ripple {
    recent: Vec<(f64, Pair)>,
    /// Of the ripple, of the force, and of its stresses.
    squares: [f64; 3],
}

impl Diagnosis {
    pub fn with_warnings(warnings: Vec<(String, String)>) -> Self {
        Self {
            warnings,
            ..Self::default()
        }
    }
}

impl From<&diagnosis::Diagnosis> for Diagnosis {
    fn from(live: &diagnosis::Diagnosis) -> Self {
        let ripple = |own: &diagnosis::Ripple| Ripple {
            recent: own.recent.clone(),
            squares: [own.ripple, own.force, own.stresses],
        };
        Self {
            warnings: live.warnings.clone(),
            sightings: live.sightings.clone(),
            last_look: live.last_look,
            ripples: live.ripples.iter().map(ripple).collect(),
            bounds: Vec::new(),
            peaks: live.peaks.clone(),
        }
    }
}

impl From<Diagnosis> for diagnosis::Diagnosis {
    fn from(stored: Diagnosis) -> Self {
        let ripple = |Ripple {
                          recent,
                          squares: [ripple, force, stresses],
                      }| diagnosis::Ripple {
            recent,
            ripple,
            force,
            stresses,
        };
        Self {
            warnings: stored.warnings,
            sightings: stored.sightings,
            last_look: stored.last_look,
            ripples: stored.ripples.into_iter().map(ripple).collect(),

            peaks: stored.peaks,
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Record {
    rows: Vec<(f64, Vec<Option<f64>>)>,
    frames: Vec<f64>,
    errors: Errors,
    warnings: Vec<String>,
}

/// Each has the squares of the velocity's error and of the velocity, then the same of their
/// gradients.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Errors {
    last: [f64; 4],
    summed: [f64; 4],
}

impl From<&output::Record> for Record {
    fn from(live: &output::Record) -> Self {
        let [last, summed] = [live.errors.last, live.errors.summed]
            .map(|own| [own.error, own.exact, own.gradient_error, own.gradient_exact]);
        Self {
            rows: live.rows.clone(),
            frames: live.frames.clone(),
            errors: Errors { last, summed },
            warnings: live.warnings.clone(),
        }
    }
}

impl From<Record> for output::Record {
    fn from(stored: Record) -> Self {
        let squares = |[error, exact, gradient_error, gradient_exact]: [f64; 4]| measure::Squares {
            error,
            exact,
            gradient_error,
            gradient_exact,
        };
        let errors = measure::Errors {
            last: squares(stored.errors.last),
            summed: squares(stored.errors.summed),
        };
        Self {
            rows: stored.rows,
            frames: stored.frames,
            errors,
            warnings: stored.warnings,
        }
    }
}
