//! The numbers that a case reports, and those among them that the grid is refined for.

use super::{Problem, Scheme};
use crate::error::Result;
use crate::measure::Flow;
use indexmap::IndexMap;
use std::sync::Arc;

/// With goals, a steady flow first meets this tolerance, which is about where its numbers begin to converge.
const FIRST_TOLERANCE: f64 = 0.03;

/// Each number by its name. One that has no value is left out.
pub type Values = IndexMap<String, f64>;

/// What computes a case's monitors and reports from one flow.
pub trait Numbers: Send + Sync {
    /// At least the `wanted` ones, or all if there are none.
    fn of(&self, flow: &Flow, wanted: &[String]) -> Result<Values>;
}

#[derive(Clone, Default)]
pub struct Goals {
    pub numbers: Option<Arc<dyn Numbers>>,
    pub names: Vec<String>,
    /// Whether a steady flow's numbers get their uncertainties, even with no goal among them.
    pub is_assessed: bool,
}

type Goal = Arc<dyn Fn(&Flow) -> Result<f64> + Send + Sync>;

/// A Rust program's: one goal, and those that were given before it.
struct Chained {
    name: String,
    goal: Goal,
    earlier: Option<Arc<dyn Numbers>>,
}

impl Numbers for Chained {
    fn of(&self, flow: &Flow, wanted: &[String]) -> Result<Values> {
        let mut values = self
            .earlier
            .as_ref()
            .map_or(Ok(Values::new()), |own| own.of(flow, wanted))?;
        values.insert(self.name.clone(), (self.goal)(flow)?);
        values.retain(|_, value| value.is_finite());
        Ok(values)
    }
}

impl Problem {
    /// Adds a number that [`adapt`](Self::adapt) refines the grid for. Its tolerance is then the relative error wanted
    /// in that, and a steady flow has its [`uncertainty`](crate::Simulation::uncertainty).
    pub fn goal(
        mut self,
        name: &str,
        value: impl Fn(&Flow) -> Result<f64> + Send + Sync + 'static,
    ) -> Self {
        let earlier = self.goals.numbers.take();
        self.goals.numbers = Some(Arc::new(Chained {
            name: name.to_owned(),
            goal: Arc::new(value),
            earlier,
        }));
        self.goals.names.push(name.to_owned());
        self
    }

    /// Whether the goals' own errors decide on the grid.
    pub(crate) fn has_steady_goals(&self) -> bool {
        self.scheme == Scheme::Steady && !self.goals.names.is_empty()
    }

    /// The one that the fields' own estimates are held to, if the grid adapts.
    pub(crate) fn field_tolerance(&self) -> Option<f64> {
        let least = if self.has_steady_goals() {
            FIRST_TOLERANCE
        } else {
            0.0
        };
        self.adapt.map(|adapt| adapt.tolerance.max(least))
    }
}
