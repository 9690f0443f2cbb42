//! Laws: formulas that may read the solution, and the species and numbers that are solved for with
//! the flow.
//!
//! A law's variables after x, y and t stand for the problem's `symbols`, in turn.

use super::{Exchange, Problem, Rule};
use crate::error::{Error, Result, unknown};
use crate::formula::{FIRST_SYMBOL, Formula};
use crate::geometry::Owner;
use crate::grid::Side;

use std::sync::Arc;

/// What a name in a law stands for, as the laboratory sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symbol {
    /// In a load, the pivot's.
    Velocity(usize),
    /// Round the axis.
    Swirl,
    /// Of a component, along an axis.
    Gradient(usize, usize),
    ShearRate,
    /// Into the fluid.
    Normal(usize),
    /// The scalars, and after them the surface species.
    Field(usize),
    State(usize),
    Angle,
    Spin,
    /// 1 in the fluid of this body, and 0 elsewhere.
    Fluid(usize),
    /// Of one part of a gas.
    Volume,
}

const BUILT_IN: [(&str, Symbol); 13] = [
    ("u", Symbol::Velocity(0)),
    ("v", Symbol::Velocity(1)),
    ("w", Symbol::Swirl),
    ("ux", Symbol::Gradient(0, 0)),
    ("uy", Symbol::Gradient(0, 1)),
    ("vx", Symbol::Gradient(1, 0)),
    ("vy", Symbol::Gradient(1, 1)),
    ("shear_rate", Symbol::ShearRate),
    ("nx", Symbol::Normal(0)),
    ("ny", Symbol::Normal(1)),
    ("angle", Symbol::Angle),
    ("spin", Symbol::Spin),
    ("volume", Symbol::Volume),
];

/// A body or a side of the box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Site {
    Body(usize),
    Side(Side),
}

impl From<Owner> for Site {
    fn from(owner: Owner) -> Self {
        match owner {
            Owner::Body { body, .. } => Self::Body(body),
            Owner::Side(side) => Self::Side(side),
        }
    }
}

/// An amount per area that walls carry.
#[derive(Clone)]
pub struct Surface {
    pub name: String,
    pub on: Vec<Site>,
    /// The scalar that loses what it gains.
    pub from: Option<usize>,
    pub rate: Option<Formula<1>>,
    pub diffusivity: f64,
    pub initial: Option<Formula<1>>,
}

/// A state reads the whole flow, which in turn has the problem in it.
pub type Rate = Arc<dyn Fn(&crate::Flow) -> Result<f64> + Send + Sync>;

/// A number that the time scheme advances.
#[derive(Clone)]
pub struct StateVariable {
    pub name: String,
    pub initial: f64,
    pub rate: Rate,
}

/// Where a formula is used, which sets what it may read.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Fluid,
    Wall(Site),
    /// Within this body.
    Inside(usize),
    /// Given values, which may read only states.
    Data,
    Load,
    GasPressure,
}

/// A formula, with its use.
struct Usage<'a> {
    origin: &'a str,
    variables: u64,
    has_divisors: bool,
    used: Use,
}

fn usage<const N: usize>(formula: &Formula<N>, used: Use) -> Usage<'_> {
    Usage {
        origin: &formula.origin,
        variables: formula.variables,
        has_divisors: !formula.divisors().is_empty(),
        used,
    }
}

impl Problem {
    /// A case's own names come before the built-in ones.
    pub(crate) fn symbol(&self, name: &str) -> Option<Symbol> {
        let field = self
            .field_names()
            .position(|own| own == name)
            .map(Symbol::Field);
        let state = self
            .states
            .iter()
            .position(|state| state.name == name)
            .map(Symbol::State);
        let fluid = self
            .other_fluids()
            .find(|(body, _)| self.bodies[*body].name == name)
            .map(|(body, _)| Symbol::Fluid(body));
        field.or(state).or(fluid).or(BUILT_IN
            .iter()
            .find(|entry| entry.0 == name)
            .map(|entry| entry.1))
    }

    /// The scalars', then the surface species'.
    pub(crate) fn field_names(&self) -> impl Iterator<Item = &str> {
        self.scalars
            .iter()
            .map(|scalar| &*scalar.name)
            .chain(self.surfaces.iter().map(|surface| &*surface.name))
    }

    pub(crate) fn field_count(&self) -> usize {
        self.scalars.len() + self.surfaces.len()
    }

    /// The bodies, then the sides.
    pub(crate) fn sites(&self) -> impl Iterator<Item = Site> + use<> {
        (0..self.bodies.len())
            .map(Site::Body)
            .chain(Side::ALL.map(Site::Side))
    }

    pub(crate) fn site_index(&self, site: Site) -> usize {
        match site {
            Site::Body(body) => body,
            Site::Side(side) => self.bodies.len() + side as usize,
        }
    }

    /// A body's name comes before a side's.
    pub(crate) fn site_named(&self, name: &str) -> Result<Site> {
        let names: Vec<&str> = self
            .bodies
            .iter()
            .map(|body| body.name.as_str())
            .chain(Side::NAMES)
            .collect();
        Ok(self
            .sites()
            .nth(super::index_of("body or side", name, &names)?)
            .unwrap_or(Site::Body(0)))
    }

    pub(crate) fn rule_at(&self, site: Site) -> &Rule {
        match site {
            Site::Body(body) => self.bodies[body].rule(),
            Site::Side(side) => self.side_rule(side),
        }
    }

    pub(crate) fn check_surface(&self, surface: &Surface) -> Result<()> {
        for &site in &surface.on {
            let is_axis =
                site == Site::Side(Side::Left) && self.axisymmetric && self.bounds.low[0] == 0.0;
            let fault = match surface
                .from
                .and_then(|from| self.scalars[from].exchange(site))
            {
                _ if is_axis
                    || self.rule_at(site).is_open()
                    || matches!(self.rule_at(site), Rule::Periodic) =>
                {
                    "must be `on` a wall, which the axis and open or periodic sides are not"
                }
                Some(Exchange::Value(_)) => {
                    "draws on a scalar whose `value` is given at that wall; drop that value, or `from`"
                }
                Some(Exchange::Conducts(_)) if !matches!(self.rule_at(site), Rule::Interface) => {
                    "draws on a scalar that the wall `conducts`; drop that, or `from`"
                }
                _ => continue,
            };
            return Err(Error::input(format!(
                "surface species `{}` {fault}",
                surface.name
            )));
        }
        Ok(())
    }

    fn usages(&self) -> Vec<Usage<'_>> {
        let mut all: Vec<Usage> = self.forcing.iter().map(|f| usage(f, Use::Fluid)).collect();
        all.extend(self.pressure_gradient.iter().map(|f| usage(f, Use::Data)));
        all.extend(self.swirl.forcing.iter().map(|f| usage(f, Use::Fluid)));
        all.extend(self.wall_swirls().map(|f| usage(f, Use::Data)));
        all.extend(self.viscosity_laws().map(|f| usage(f, Use::Fluid)));
        for (body, fluid) in self.other_fluids() {
            all.push(usage(&fluid.tension, Use::Wall(Site::Body(body))));
            all.extend(fluid.pressure().map(|f| usage(f, Use::GasPressure)));
        }
        all.extend(
            self.bodies
                .iter()
                .flat_map(|body| &body.loads)
                .map(|f| usage(f, Use::Load)),
        );
        for site in self.sites() {
            let rule = self.rule_at(site);
            all.extend(rule.formula().map(|f| usage(f, Use::Data)));
            all.extend(rule.stress().map(|f| usage(f, Use::Wall(site))));
            for exchange in self
                .scalars
                .iter()
                .filter_map(|scalar| scalar.exchange(site))
            {
                match exchange {
                    Exchange::Value(f) => all.push(usage(f, Use::Data)),
                    Exchange::Flux(f) => all.push(usage(f, Use::Wall(site))),
                    Exchange::Adsorb { .. } | Exchange::Conducts(_) => {}
                }
            }
        }
        for (index, scalar) in self.scalars.iter().enumerate() {
            all.extend(scalar.laws().map(|f| usage(f, Use::Fluid)));
            for body in self.hosts(index).flatten() {
                let laws = scalar
                    .conductor(body)
                    .into_iter()
                    .flat_map(|own| own.laws(scalar));
                all.extend(laws.map(|f| usage(f, Use::Fluid)));
            }
            for body in self.insides(index) {
                let laws = scalar
                    .conductor(body)
                    .into_iter()
                    .flat_map(|own| own.laws(scalar));
                all.extend(laws.map(|f| usage(f, Use::Inside(body))));
            }
        }
        for surface in &self.surfaces {
            all.extend(
                surface
                    .rate
                    .iter()
                    .flat_map(|f| surface.on.iter().map(|&site| usage(f, Use::Wall(site)))),
            );
        }
        all
    }

    /// Whether anything must be iterated with the flow.
    pub(crate) fn has_laws(&self) -> bool {
        !self.surfaces.is_empty()
            || !self.states.is_empty()
            || self.one_viscosity().is_none()
            || self.bodies.iter().any(|body| body.has_limits())
            || self
                .usages()
                .iter()
                .any(|usage| usage.variables >> FIRST_SYMBOL != 0 || usage.used == Use::Load)
    }

    pub(super) fn has_divisors(&self) -> bool {
        self.usages().iter().any(|usage| usage.has_divisors)
    }

    /// What each of `symbols` stands for, once each law is known to read only what it can have.
    pub(super) fn resolve_symbols(&self) -> Result<Vec<Option<Symbol>>> {
        let symbols: Vec<Option<Symbol>> =
            self.symbols.iter().map(|name| self.symbol(name)).collect();
        for Usage {
            origin,
            variables,
            used,
            ..
        } in self.usages()
        {
            for (index, name) in self
                .symbols
                .iter()
                .enumerate()
                .filter(|(k, _)| variables >> (FIRST_SYMBOL + k) & 1 == 1)
            {
                let Some(symbol) = symbols[index] else {
                    let states = self.states.iter().map(|state| &*state.name);
                    let known: Vec<&str> = BUILT_IN
                        .iter()
                        .map(|entry| entry.0)
                        .chain(self.field_names())
                        .chain(states)
                        .chain(
                            self.other_fluids()
                                .map(|(body, _)| &*self.bodies[body].name),
                        )
                        .collect();
                    return Err(Error::input(format!(
                        "{origin} reads an {}",
                        unknown("name", name, &known)
                    )));
                };
                if let Some(why) = self.why_unreadable(symbol, used) {
                    return Err(Error::input(format!(
                        "{origin} cannot read `{name}`: {why}"
                    )));
                }
            }
        }
        Ok(symbols)
    }

    fn why_unreadable(&self, symbol: Symbol, used: Use) -> Option<&'static str> {
        let surface = if let Symbol::Field(k) = symbol {
            k.checked_sub(self.scalars.len())
        } else {
            None
        };
        match (symbol, used) {
            (Symbol::State(_), _)
            | (Symbol::Velocity(_) | Symbol::Angle | Symbol::Spin, Use::Load) => None,
            (Symbol::Swirl, _) if !self.axisymmetric => {
                Some("only a solid of revolution has swirl")
            }
            (Symbol::Volume, Use::GasPressure) => None,
            (Symbol::Volume, _) => Some("only the `pressure` of a `gas` has that"),
            (_, Use::GasPressure) => Some("a gas has `t`, `volume` and the states"),
            (_, Use::Data) => Some(
                "a given value may read only `x`, `y`, `t` and states; declare a `state` that follows it",
            ),
            (_, Use::Load) => {
                Some("a load has `t`, `x`, `y`, `u`, `v`, `angle`, `spin` and the states")
            }
            (Symbol::Angle | Symbol::Spin, _) => {
                Some("only a `load` has that; declare a `state` that follows it")
            }
            (Symbol::Normal(_), Use::Fluid | Use::Inside(_)) => Some("only a wall has a normal"),
            (_, Use::Inside(body)) => self.why_unreadable_inside(symbol, body),
            (_, Use::Fluid) => surface.map(|_| "a surface species is known only on its wall"),
            (_, Use::Wall(site)) => surface
                .filter(|&k| !self.surfaces[k].on.contains(&site))
                .map(|_| "that species is not `on` this wall"),
        }
    }
}
