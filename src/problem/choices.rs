//! The choices of scheme and method.

use serde::{Deserialize, Serialize};

/// How the equations are advanced in time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Scheme {
    /// The two-stage, second-order IMEX scheme.
    Imex2,
    /// The four-stage IMEX scheme, of third order while the boundary data is steady.
    Imex3,
    /// Second-order backward differences.
    Bdf2,
    /// Third-order backward differences.
    Bdf3,
    /// No time: Newton's iteration for the steady flow.
    Steady,
    /// An IMEX scheme of third order also where the data changes, with an estimate of its error.
    #[default]
    Esdirk3,
}

/// How far the grid may be refined during a run, and the relative error wanted in the loads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Adapt {
    pub levels: u8,
    pub tolerance: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Fixed(f64),
    /// With the most cells that fluid and walls may cross in a step, if the user gave that.
    Adaptive(Option<f64>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Wall {
    Shifted,
    #[default]
    Curved,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum SmallCuts {
    Snap,
    #[default]
    GhostPenalty,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Penalty {
    Global,
    #[default]
    Local,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Extension {
    Aslam,
    #[default]
    Patch,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Convection {
    SemiImplicit,
    #[default]
    Explicit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Method {
    pub wall: Wall,
    pub small_cuts: SmallCuts,
    pub penalty: Penalty,
    pub extension: Extension,
    pub convection: Convection,
}

impl Method {
    /// Whether any part of it is the paper's rather than the default.
    pub fn has_choice_of_paper(&self) -> bool {
        self.wall == Wall::Shifted
            || self.small_cuts == SmallCuts::Snap
            || self.penalty == Penalty::Global
            || self.extension == Extension::Aslam
    }
}
