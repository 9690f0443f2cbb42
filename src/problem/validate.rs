//! What can be refused before a grid is built.

use super::{Body, Diffusivity, Kind, Mass, Method, Problem, Rule, Scheme, Step};
use crate::error::{Error, Result, rounded};
use crate::grid::Side;

pub const MOST_LEVELS: u8 = 12;
/// Below this a step's error cannot be told from round-off.
const LEAST_TOLERANCE: f64 = 1e-12;
const MOST_STEPS: f64 = 1e9;
/// A little above what runs were measured to need with explicit convection; `docs/performance.md`
/// has the figures.
const BYTES_PER_UNKNOWN: f64 = 1500.0;
/// Where the matrix changes everywhere, no two boxes share their factors.
const BYTES_PER_UNKNOWN_UNSHARED: f64 = 5000.0;

fn refuse(message: String) -> Result<()> {
    Err(Error::input(message))
}

fn positive(field: &str, value: f64) -> Result<()> {
    if value > 0.0 && value.is_finite() {
        Ok(())
    } else {
        refuse(format!("`{field}` must be a positive number, not {value}"))
    }
}

fn increasing(field: &str, low: f64, high: f64) -> Result<()> {
    if low < high && (high - low).is_finite() {
        return Ok(());
    }
    refuse(format!(
        "`{field}` must be two finite numbers, the lesser first, not ({low}, {high})"
    ))
}

impl Problem {
    pub(super) fn validate(&self) -> Result<()> {
        self.validate_numbers()?;
        for side in Side::ALL {
            let name = side.name();
            let other = side.opposite();
            let fault = match self.side_rule(side) {
                Rule::Periodic if !matches!(self.side_rule(other), Rule::Periodic) => {
                    format!(
                        "the {name} side is periodic, so add `boundary(\"{}\", periodic());` too",
                        other.name()
                    )
                }
                Rule::Periodic if self.axisymmetric && side.axis() == 0 => {
                    "the radius cannot be periodic; make only the bottom and top sides so".into()
                }
                Rule::Sliding(_) => "`sliding` is for bodies; give a side its `velocity(f)`".into(),
                _ => continue,
            };
            return Err(Error::input(fault).at(&self.side_places[side as usize]));
        }
        if let Some(forcing) = self
            .forcing
            .as_ref()
            .filter(|_| self.exact.as_ref().is_some_and(|exact| exact.manufactured))
        {
            return refuse(format!(
                "{} is derived by `manufactured`; drop `forcing`, or write `exact` instead",
                forcing.origin
            ));
        }
        if let Some(name) = self
            .tracers
            .iter()
            .map(|set| &set.0)
            .chain(self.averages.iter().map(|own| &own.name))
            .next()
            .filter(|_| self.scheme == Scheme::Steady)
        {
            return refuse(format!(
                "`{name}` needs a run in time, as all tracers and averages do; drop it, or `scheme: Steady`"
            ));
        }
        if let Some(law) = self
            .viscosity_law
            .as_ref()
            .filter(|_| self.exact.as_ref().is_some_and(|exact| exact.manufactured))
        {
            return refuse(format!(
                "{} is not in the forcing that `manufactured` derives; write `exact`, and the `forcing` yourself",
                law.origin
            ));
        }
        for (k, body) in self.bodies.iter().enumerate() {
            if self.bodies[..k].iter().any(|other| other.name == body.name) {
                return Err(body.fault("is declared twice; give each body a name of its own"));
            }
            if let Some(elasticity) = &body.elasticity {
                self.validate_elastic(body, elasticity)?;
            }
            match &body.fluid {
                Some(fluid) => self.validate_fluid(k, fluid)?,
                None => self.validate_body(body)?,
            }
        }
        self.validate_swirl()?;
        self.validate_laws()?;
        self.validate_following()
    }

    /// A script is told of these faults at its line; a Rust program finds them here.
    fn validate_laws(&self) -> Result<()> {
        for site in self.sites() {
            if let Some(length) = self.rule_at(site).slip_length()
                && (length < 0.0 || length.is_nan())
            {
                return refuse(format!(
                    "a slip length must not be negative, but one is {length}"
                ));
            }
        }
        let states = self.states.iter().map(|state| &*state.name);
        let names: Vec<&str> = self.field_names().chain(states).collect();
        for (k, name) in names.iter().enumerate() {
            if names[..k].contains(name) {
                return refuse(format!(
                    "`{name}` is declared twice; give each scalar, species and state its own name"
                ));
            }
        }
        let surfaces = self
            .surfaces
            .iter()
            .map(|own| Diffusivity::Constant(own.diffusivity));
        let diffusivities = self
            .scalars
            .iter()
            .map(|own| own.diffusivity.clone())
            .chain(surfaces);
        for (name, diffusivity) in names.iter().zip(diffusivities) {
            if diffusivity.is_refused() {
                return refuse(format!(
                    "the diffusivity of `{name}` must be finite and not negative"
                ));
            }
        }
        if let Some(state) = self.states.iter().find(|state| !state.initial.is_finite()) {
            return refuse(format!(
                "state `{}` must start at a finite value",
                state.name
            ));
        }
        self.scalars
            .iter()
            .try_for_each(|scalar| self.validate_conductors(scalar))
    }

    /// Each message starts with the field of case.ron that it is about.
    pub(crate) fn validate_following(&self) -> Result<()> {
        let Some((name, turns)) = &self.follow else {
            return Ok(());
        };
        let index = self
            .body_index(name)
            .map_err(|error| Error::input(format!("`grid.follow` names an {error}")))?;
        let is_periodic = Side::ALL
            .into_iter()
            .any(|side| matches!(self.side_rule(side), Rule::Periodic));
        let fault = if *turns && is_periodic {
            "cannot turn a grid with periodic sides, whose period would turn too; drop `turns`"
        } else if *turns && self.axisymmetric {
            "cannot turn the grid of a solid of revolution; drop `turns`"
        } else if self.axisymmetric && self.bodies[index].changes(0) {
            "can carry the grid of a solid of revolution only along the axis; follow a body that keeps its radius"
        } else {
            return Ok(());
        };
        refuse(format!("`grid.follow` {fault}"))
    }

    fn validate_method(&self) -> Result<()> {
        let Method {
            wall,
            small_cuts,
            penalty,
            extension,
            ..
        } = self.method;
        let default = Method::default();
        let of_the_paper = [
            (wall != default.wall, "wall", "Shifted"),
            (small_cuts != default.small_cuts, "small_cuts", "Snap"),
            (penalty != default.penalty, "penalty", "Global"),
            (extension != default.extension, "extension", "Aslam"),
        ];
        match of_the_paper.into_iter().find(|(chosen, ..)| *chosen) {
            _ if !(2..=crate::grid::MOST_DEGREE).contains(&self.degree) => refuse(format!(
                "`method.degree` must be from 2 to {}, not {}",
                crate::grid::MOST_DEGREE,
                self.degree
            )),
            Some((_, field, choice)) if self.degree != 2 => refuse(format!(
                "`method.{field}` is `{choice}`, which is the paper's choice for degree 2 and cannot keep up with degree {}; drop it",
                self.degree
            )),
            _ => Ok(()),
        }
    }

    /// Each message starts with the field of case.ron that it is about.
    pub(crate) fn validate_numbers(&self) -> Result<()> {
        let low = self.bounds.low;
        let high = self.bounds.high;
        increasing("grid.x", low[0], high[0])?;
        increasing("grid.y", low[1], high[1])?;
        if self.cells.iter().any(|&count| count < 2) {
            return refuse(format!(
                "`grid.cells` must be at least (2, 2), not ({}, {})",
                self.cells[0], self.cells[1]
            ));
        } else if self.axisymmetric && low[0] < 0.0 {
            return refuse(
                "`grid.x` is the radius when the grid is axisymmetric; start it at 0 or above"
                    .into(),
            );
        }
        for refinement in &self.refine {
            let region = refinement.region;
            (0..2).try_for_each(|k| increasing("grid.refine", region.low[k], region.high[k]))?;
            if refinement.levels > MOST_LEVELS {
                return refuse(format!(
                    "`grid.refine` allows at most {MOST_LEVELS} levels; use more `cells` instead"
                ));
            } else if (0..2).any(|k| region.high[k] <= low[k] || region.low[k] >= high[k]) {
                return refuse(
                    "`grid.refine` has a box that lies outside the grid; move it or drop it".into(),
                );
            }
        }
        if let Some(adapt) = self.adapt {
            if adapt.levels > MOST_LEVELS {
                return refuse(format!(
                    "`grid.adapt` allows at most {MOST_LEVELS} levels; use more `cells` instead"
                ));
            } else if !(adapt.tolerance > 0.0 && adapt.tolerance < 1.0) {
                return refuse(format!(
                    "`grid.adapt` needs a `tolerance` between 0 and 1, such as 1e-3, not {}",
                    adapt.tolerance
                ));
            }
        }
        self.validate_method()?;
        positive("fluid.viscosity", self.viscosity)?;
        positive("fluid.density", self.density)?;
        if !self.gravity.iter().all(|g| g.is_finite())
            || (self.axisymmetric && self.gravity[0] != 0.0)
        {
            return refuse(
                "`fluid.gravity` must be two finite numbers, and along the axis if there is one"
                    .into(),
            );
        }
        if self.scheme != Scheme::Steady {
            positive("time.end", self.end)?;
            match self.step {
                Step::Fixed(step) if step > 0.0 && self.end / step > MOST_STEPS => {
                    return refuse(format!(
                        "`time.step` gives more than {MOST_STEPS:e} steps; lengthen it"
                    ));
                }
                Step::Fixed(step) => positive("time.step", step)?,
                Step::Adaptive(cfl) => positive("time.cfl", cfl.unwrap_or(1.0))?,
            }
        }
        if let Some(tolerance) = self.tolerance {
            if !(LEAST_TOLERANCE..1.0).contains(&tolerance) {
                return refuse(format!(
                    "`time.tolerance` must be from {LEAST_TOLERANCE:e} up to 1, such as 1e-4, not {tolerance}"
                ));
            }
            if self.scheme == Scheme::Steady || matches!(self.step, Step::Fixed(_)) {
                return refuse("`time.tolerance` is for an adaptive step; drop it, or the fixed step or `scheme: Steady`".into());
            }
        }
        self.validate_size()
    }

    /// This is for the machine that runs the problem, which need not be the one that reads it.
    pub(crate) fn check_memory(&self) -> Result<()> {
        self.memory_shortage(self.cell_estimate()).map_or(Ok(()), |shortage| {
            refuse(format!(
                "`grid.cells` and `grid.refine` give {shortage}; use fewer cells, and refine only where the flow needs it"
            ))
        })
    }

    /// What is wrong with so many cells, if anything.
    pub(crate) fn memory_shortage(&self, cells: f64) -> Option<String> {
        let needed = self.memory_estimate(cells);
        let available = crate::machine::memory();
        (needed > available || cells > 1e8).then(|| {
            let [cells, needed, available] = [cells, needed / 1e9, available / 1e9].map(|v| rounded(v, 2));
            format!(
                "about {cells} cells, which need about {needed} GB of memory, and this machine offers {available} GB"
            )
        })
    }

    fn validate_size(&self) -> Result<()> {
        let levels = self
            .refine
            .iter()
            .map(|r| r.levels)
            .chain(self.adapt.map(|adapt| adapt.levels))
            .max()
            .unwrap_or(0);
        for (k, field) in ["grid.x", "grid.y"].into_iter().enumerate() {
            let size = self.bounds.size()[k] / (self.cells[k] << levels) as f64;
            let reach = self
                .bounds
                .low
                .iter()
                .chain(&self.bounds.high)
                .fold(0.0, |reach: f64, x| reach.max(x.abs()));
            if size < 1e-8 * reach || !(1e-30..1e30).contains(&size) {
                return refuse(format!(
                    "`{field}` gives cells of size {size:e}, which round-off would spoil; move the box nearer the origin, or change the units"
                ));
            }
        }
        Ok(())
    }

    /// An upper estimate that builds nothing.
    fn cell_estimate(&self) -> f64 {
        let extra = self.refine.iter().map(|refinement| {
            let [low, high] = [refinement.region.low, refinement.region.high]
                .map(|x| self.bounds.local(x).map(|s| s.clamp(0.0, 1.0)));
            // Each level has the cells in the box, and a margin that keeps the levels one apart. A
            // quarter of them replace coarser ones.
            let count = |k: usize, level: u8| {
                let all = self.cells[k] as f64 * 2f64.powi(level.into());
                ((high[k] - low[k]) * all + 6.0).min(all)
            };
            (1..=refinement.levels)
                .map(|level| 0.75 * count(0, level) * count(1, level))
                .sum::<f64>()
        });
        self.cells[0] as f64 * self.cells[1] as f64 + extra.sum::<f64>()
    }

    /// In bytes.
    pub(crate) fn memory_estimate(&self, cells: f64) -> f64 {
        let shared = self.scheme != Scheme::Steady
            && self.method.convection == super::Convection::Explicit
            && !self.axisymmetric
            && !self.has_laws();
        let nodes = self.degree.pow(2) as f64;
        let pressures = (self.degree - 1).pow(2) as f64;
        let other_systems = if self.has_laws() {
            3 * self.field_count()
        } else {
            self.scalars.len().min(1)
        } + usize::from(self.method.penalty == super::Penalty::Global);
        let flow = ((2.0 + f64::from(self.has_swirl())) * nodes + pressures)
            * if shared {
                BYTES_PER_UNKNOWN
            } else {
                BYTES_PER_UNKNOWN_UNSHARED
            };
        cells * (flow + 0.5 * nodes * BYTES_PER_UNKNOWN_UNSHARED * other_systems as f64) + 1e8
    }

    fn validate_body(&self, body: &Body) -> Result<()> {
        let frees = |kind: Kind| {
            body.freedom
                .iter()
                .flat_map(|freedom| &freedom.coordinates)
                .any(|c| c.kind == kind)
        };
        let manufactured =
            body.wall.is_none() && self.exact.as_ref().is_some_and(|exact| exact.manufactured);
        let fault = if !body.at.iter().all(|x| x.is_finite()) {
            "must be placed `at` finite coordinates"
        } else if body.freedom.as_ref().is_some_and(
            |free| matches!(free.mass, Mass::Density(mass) | Mass::Total(mass) if !(mass > 0.0 && mass.is_finite())),
        ) {
            "must have a positive density or mass"
        } else if body.elasticity.is_none() && body.freedom.as_ref().is_some_and(|free| matches!(free.mass, Mass::OfMaterial)) {
            "is free, and `free` needs `density` or `mass`; put one of the two in the map"
        } else if body.refine > MOST_LEVELS {
            "can `refine` by at most 12 levels; use more `cells` instead"
        } else if body.shape.intersects_thin_part() {
            "has a wall of no thickness in an intersection, but such a wall has no inside; join it to solids with `.union` only"
        } else if body.freedom.as_ref().is_some_and(|free| matches!(free.mass, Mass::Density(_)))
            && !body.shape.has_solid_part()
        {
            "has no thickness, so a `density` gives it no mass; write `free(#{ mass: … })`"
        } else if body.rule().is_open() || matches!(body.rule(), Rule::Periodic) {
            "can have `no_slip()`, `slip(…)`, `velocity(f)`, `sliding(f)` or `tension(f)` as its wall; the other conditions are for the box's sides"
        } else if body.freedom.is_some() && (manufactured || matches!(body.rule(), Rule::Velocity(_))) {
            "is free, so its wall must follow its motion; give it `wall: no_slip()`, `slip()` or `sliding(f)`"
        } else if body.deformation.is_some() && body.shape.deforms() {
            "has both `deform` and a level set that depends on t; keep the shape fixed in time"
        } else if body.deformation.is_some() && body.freedom.as_ref().is_some_and(|free| free.inertia.is_some()) {
            "deforms, so its `inertia` follows from its shape; drop that"
        } else if body.has_limits() && self.scheme == Scheme::Steady {
            "has `limits`, which only a run in time can reach; drop them, or `scheme: Steady`"
        } else if !body.loads.is_empty() && body.freedom.is_none() && body.parent.is_none() {
            "is given a `load` but is not free, so nothing would feel it; give it `motion: free(…)`"
        } else if body.freedom.is_some() && body.shape.deforms() {
            "is free, so its mass must keep its place; use `deform` or `stretch` rather than a level set that depends on t"
        } else if self.axisymmetric && (frees(Kind::X) || (frees(Kind::Shape) && body.at[0] != 0.0)) {
            "is a solid of revolution, which can only move along the axis, turn about it or change shape on it; write `moves: [\"y\"]`"
        } else if self.axisymmetric && body.freedom.is_some() && (body.motion.changes(0) || body.motion.changes(2)) {
            "is a free solid of revolution, so it can be driven only along the axis"
        } else {
            return Ok(());
        };
        Err(body.fault(fault))
    }
}
