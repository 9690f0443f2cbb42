//! What is to be solved, as plain data. It knows nothing of scripts or files.

mod body;
mod builders;
mod choices;
mod conduction;
mod data;
mod elastic;
mod family;
mod far_field;
mod fluid_builder;
mod goals;
mod laws;

mod model;
mod other_fluid;
mod swirl;
mod validate;

pub use body::{Body, Condition};
pub(crate) use body::{Coordinate, Freedom, Kind, Mass, Rule};
pub use builders::{Conduction, Free, Passage};
pub use choices::Scheme;
pub(crate) use choices::{Adapt, Convection, Extension, Method, Penalty, SmallCuts, Step, Wall};
pub(crate) use conduction::Conductor;
pub(crate) use far_field::FreeStream;
pub use fluid_builder::Fluid;
pub(crate) use goals::{Numbers, Values};
pub(crate) use laws::{Site, StateVariable, Surface, Symbol};
pub(crate) use model::Model;
pub(crate) use other_fluid::{Matter, OtherFluid, Viscous};
pub(crate) use validate::MOST_LEVELS;

use crate::formula::{Expr, Formula, X, Y};
use crate::grid::{Refinement, Side};
use crate::plane::{Rect, Vec2};

/// A box of fluid, the bodies in it, and the conditions on both.
///
/// The sides are no-slip and the fluid starts at rest unless said otherwise.
/// [`Simulation::new`](crate::Simulation::new) checks it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Problem {
    pub(crate) bounds: Rect,
    pub(crate) cells: [usize; 2],
    pub(crate) refine: Vec<Refinement>,
    pub(crate) axisymmetric: bool,
    pub(crate) degree: usize,
    /// The name of the body that the grid moves with, and whether it turns with it too.
    pub(crate) follow: Option<(String, bool)>,
    pub(crate) adapt: Option<Adapt>,
    pub(crate) goals: goals::Goals,
    /// In a model, if the bodies' disturbance of a far field is solved for.
    pub(crate) free_stream: Option<FreeStream>,
    pub(crate) viscosity: f64,
    pub(crate) density: f64,
    pub(crate) gravity: Vec2,
    pub(crate) scheme: Scheme,
    pub(crate) end: f64,
    pub(crate) step: Step,
    /// Of an adaptive step, if the user gave one.
    pub(crate) tolerance: Option<f64>,
    pub(crate) method: Method,
    pub(crate) bodies: Vec<Body>,
    pub(crate) sides: [Option<Condition>; 4],
    /// The file and line that gave each side its condition, if any.
    pub(crate) side_places: [String; 4],
    pub(crate) initial: Option<Formula<2>>,
    pub(crate) forcing: Option<Formula<2>>,
    pub(crate) swirl: swirl::Swirl,
    pub(crate) exact: Option<Exact>,
    pub(crate) scalars: Vec<Scalar>,
    pub(crate) surfaces: Vec<Surface>,
    pub(crate) states: Vec<StateVariable>,
    pub(crate) viscosity_law: Option<Formula<1>>,
    pub(crate) pressure_gradient: Option<Formula<2>>,
    /// Each set's name and first places.
    pub(crate) tracers: Vec<(String, Vec<Vec2>)>,
    pub(crate) averages: Vec<Average>,
    /// The names that laws read; see `laws`.
    pub(crate) symbols: Vec<String>,
}

/// A known solution.
#[derive(Clone)]
pub(crate) struct Exact {
    /// u, v, ∂u/∂x, ∂u/∂y, ∂v/∂x, ∂v/∂y.
    pub velocity: Formula<6>,
    /// With the density in it.
    pub pressure: Option<Formula<1>>,
    /// Whether the forcing, the initial state and the boundary data are derived from it.
    pub manufactured: bool,
}

impl Exact {
    pub fn new(velocity: &Formula<2>, pressure: Option<Formula<1>>, manufactured: bool) -> Self {
        let [u, v] = &velocity.parts;
        let parts = [
            u.clone(),
            v.clone(),
            u.derivative(X),
            u.derivative(Y),
            v.derivative(X),
            v.derivative(Y),
        ];
        Self {
            velocity: Formula::new(parts, &velocity.origin),
            pressure,
            manufactured,
        }
    }
}

/// A mean over time.
#[derive(Clone)]
pub(crate) struct Average {
    pub name: String,
    pub start: f64,
    /// One or two, in the variables of a point formula.
    pub parts: Vec<Expr>,
}

/// A transported concentration.
#[derive(Clone)]
pub(crate) struct Scalar {
    pub name: String,
    pub diffusivity: Diffusivity,
    pub initial: Option<Formula<1>>,
    pub source: Option<Formula<1>>,
    pub on_sides: [Option<Exchange>; 4],
    pub on_bodies: Vec<Option<Exchange>>,
}

#[derive(Clone)]
pub(crate) enum Diffusivity {
    Constant(f64),
    Law(Formula<1>),
}

impl Diffusivity {
    pub fn new(formula: Formula<1>) -> Self {
        formula.parts[0]
            .constant()
            .map_or(Self::Law(formula), Self::Constant)
    }

    pub fn is_refused(&self) -> bool {
        matches!(self, Self::Constant(value) if !(*value >= 0.0 && value.is_finite()))
    }

    pub fn law(&self) -> Option<&Formula<1>> {
        match self {
            Self::Law(law) => Some(law),
            Self::Constant(_) => None,
        }
    }
}

impl Exchange {
    pub fn formula(&self) -> Option<&Formula<1>> {
        match self {
            Self::Value(formula) | Self::Flux(formula) => Some(formula),
            Self::Conducts(conductor) => conductor.source.as_ref(),
            Self::Adsorb { .. } => None,
        }
    }
}

impl Scalar {
    /// Those that act in a volume.
    pub fn laws(&self) -> impl Iterator<Item = &Formula<1>> {
        self.source.iter().chain(self.diffusivity.law())
    }

    pub fn exchange(&self, site: impl Into<Site>) -> Option<&Exchange> {
        match site.into() {
            Site::Body(body) => self.on_bodies.get(body)?.as_ref(),
            Site::Side(side) => self.on_sides[side as usize].as_ref(),
        }
    }
}

/// What a boundary does to a scalar.
#[derive(Clone)]
pub(crate) enum Exchange {
    Value(Formula<1>),
    /// The diffusive flux into the fluid.
    Flux(Formula<1>),
    /// The wall holds `length` times the concentration beside it, which diffuses along it at
    /// `diffusivity`.
    Adsorb {
        length: f64,
        diffusivity: f64,
    },
    Conducts(Box<Conductor>),
}

impl Problem {
    /// A box with this range in x and y, this many cells along each, and a fluid of this kinematic
    /// viscosity.
    pub fn new(x: [f64; 2], y: [f64; 2], cells: [usize; 2], viscosity: f64) -> Self {
        Self {
            bounds: Rect {
                low: [x[0], y[0]],
                high: [x[1], y[1]],
            },
            cells,
            refine: Vec::new(),
            axisymmetric: false,
            degree: 2,
            follow: None,
            adapt: None,
            free_stream: None,
            goals: Default::default(),
            viscosity,
            density: 1.0,
            gravity: [0.0; 2],
            scheme: Scheme::default(),
            end: 0.0,
            step: Step::Adaptive(None),
            tolerance: None,
            method: Method::default(),
            bodies: Vec::new(),
            sides: Default::default(),
            side_places: Default::default(),
            initial: None,
            forcing: None,
            swirl: Default::default(),
            exact: None,
            scalars: Vec::new(),
            surfaces: Vec::new(),
            states: Vec::new(),
            viscosity_law: None,
            pressure_gradient: None,
            tracers: Vec::new(),
            averages: Vec::new(),
            symbols: Vec::new(),
        }
    }

    /// Sets the end time, which every scheme but [`Scheme::Steady`] needs.
    pub fn until(self, end: f64) -> Self {
        Self { end, ..self }
    }

    /// Fixes the time step, which is otherwise adaptive.
    pub fn time_step(self, step: f64) -> Self {
        Self {
            step: Step::Fixed(step),
            ..self
        }
    }

    /// Sets the relative error that one adaptive step may have, in every part of the state.
    pub fn time_tolerance(self, tolerance: f64) -> Self {
        Self {
            tolerance: Some(tolerance),
            ..self
        }
    }

    /// Chooses the time scheme.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// Sets the fluid's density, which scales pressures and loads.
    pub fn density(self, density: f64) -> Self {
        Self { density, ..self }
    }

    /// Sets the degree of the velocity and the scalars, from 2 to 6. The pressure's is one less.
    pub fn degree(self, degree: usize) -> Self {
        Self { degree, ..self }
    }

    /// Carries the grid with a body's pivot from t = 0 on, and with `turns` turns it with the body
    /// too.
    pub fn follow(self, body: &str, turns: bool) -> Self {
        Self {
            follow: Some((body.to_owned(), turns)),
            ..self
        }
    }

    /// Halves cells up to `levels` times during the run, for about this relative error in the
    /// loads, and joins them again.
    pub fn adapt(self, levels: u8, tolerance: f64) -> Self {
        Self {
            adapt: Some(Adapt { levels, tolerance }),
            ..self
        }
    }

    /// Halves the cells in a box `levels` times.
    pub fn refine(mut self, x: [f64; 2], y: [f64; 2], levels: u8) -> Self {
        self.refine.push(Refinement {
            region: Rect {
                low: [x[0], y[0]],
                high: [x[1], y[1]],
            },
            levels,
        });
        self
    }

    /// Adds a solid.
    pub fn body(mut self, body: Body) -> Self {
        self.bodies.push(body);
        self
    }

    /// Sets the condition on one side of the box.
    pub fn boundary(mut self, side: Side, condition: Condition) -> Self {
        self.sides[side as usize] = Some(condition);
        self
    }

    /// Sets the velocity at t = 0.
    pub fn initial(self, velocity: [Expr; 2]) -> Self {
        Self {
            initial: Some(Formula::new(velocity, "the initial velocity")),
            ..self
        }
    }

    /// Sets the force per unit mass.
    pub fn forcing(self, force: [Expr; 2]) -> Self {
        Self {
            forcing: Some(Formula::new(force, "the forcing")),
            ..self
        }
    }

    /// The longer side of a cell before refinement.
    pub(crate) fn h(&self) -> f64 {
        (self.bounds.size()[0] / self.cells[0] as f64)
            .max(self.bounds.size()[1] / self.cells[1] as f64)
    }

    /// The case's own viscosity, unless a law gives any fluid's.
    pub(crate) fn one_viscosity(&self) -> Option<f64> {
        self.viscosity_laws()
            .next()
            .is_none()
            .then_some(self.viscosity)
    }

    /// The relative error allowed in one adaptive step.
    ///
    /// The default scheme loses a third of it from a wave in each radian, so at degree 2 an
    /// oscillator loses at most 1 % in ten periods. Each degree more halves it. A grid that adapts
    /// asks for a tenth of its own tolerance, so that a flow can take five periods to lose as much.
    pub(crate) fn step_tolerance(&self) -> f64 {
        const AT_DEGREE_2: f64 = 5e-4;
        const SHARE_OF_GRIDS: f64 = 0.1;
        let by_degree = AT_DEGREE_2 * 0.5_f64.powi(self.degree as i32 - 2);
        let by_grid = self
            .adapt
            .map_or(f64::INFINITY, |adapt| SHARE_OF_GRIDS * adapt.tolerance);
        self.tolerance.unwrap_or(by_degree.min(by_grid))
    }

    /// The same for the velocity in long steps. On a coarse grid that adapts, its estimate is mostly of waves that are a cell
    /// long, which are not worth following any better than the grid asks.
    pub(crate) fn velocity_tolerance(&self) -> f64 {
        const SHARE_OF_GRIDS: f64 = 0.2;
        /// Here a period has fifteen steps, and with fewer the estimate would not hold.
        const LOOSEST: f64 = 6e-3;
        let by_grid = self
            .adapt
            .map_or(0.0, |adapt| SHARE_OF_GRIDS * adapt.tolerance);
        self.tolerance
            .unwrap_or(self.step_tolerance().max(by_grid.min(LOOSEST)))
    }

    /// Of any of its fluids. A law may make one as thin as it likes.
    pub(crate) fn least_viscosity(&self) -> f64 {
        let fluids = self
            .other_fluids()
            .map(|(body, _)| Some(body))
            .chain([None]);
        let of_fluid = |fluid: Option<usize>| match self.viscosity_of(fluid) {
            Viscous::Constant(viscosity) => viscosity,
            Viscous::Law(_) => 0.0,
        };
        fluids.map(of_fluid).fold(f64::INFINITY, f64::min)
    }

    /// Whether the grid may change during the run.
    pub(crate) fn regrids(&self) -> bool {
        self.adapt.is_some() || self.bodies.iter().any(|body| body.refine > 0)
    }

    /// Each free coordinate, with its body.
    pub(crate) fn coordinates(&self) -> impl Iterator<Item = (usize, &Coordinate)> {
        self.bodies.iter().enumerate().flat_map(|(index, body)| {
            let own = body.freedom.iter().flat_map(|freedom| &freedom.coordinates);
            own.map(move |coordinate| (index, coordinate))
        })
    }

    pub(crate) fn body_index(&self, name: &str) -> crate::Result<usize> {
        index_of(
            "body",
            name,
            &self
                .bodies
                .iter()
                .map(|body| &body.name)
                .collect::<Vec<_>>(),
        )
    }

    pub(crate) fn scalar_index(&self, name: &str) -> crate::Result<usize> {
        index_of(
            "scalar",
            name,
            &self
                .scalars
                .iter()
                .map(|scalar| &scalar.name)
                .collect::<Vec<_>>(),
        )
    }
}

/// Where `name` is among the `known` names of its sort, or an error that suggests one.
pub(crate) fn index_of<S: AsRef<str>>(sort: &str, name: &str, known: &[S]) -> crate::Result<usize> {
    let index = known.iter().position(|other| other.as_ref() == name);
    index.ok_or_else(|| crate::Error::input(crate::error::unknown(sort, name, known)))
}
