//! The fields of the one system, and where each is in the state vector.
//!
//! Whatever is done to every field alike goes by this list: carrying it past a moving wall or to
//! a new grid, measuring its error, and storing it.

use super::Space;
use crate::error::{Error, Result, rounded};
use crate::formula::{Features, Formula};
use crate::geometry::{Cutting, Domain, Pose};
use crate::problem::{Model, Problem};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Velocity,
    /// Over the density.
    Pressure,
    /// Of the free coordinates.
    Rates,
    Coordinates,
    /// A scalar in the fluid, or after those a surface species.
    Concentration(usize),
    /// A scalar, within a body that conducts it.
    Inside(usize, usize),
    /// How much there is of a scalar or species in all. See `system::totals`.
    Total(usize),
    /// The scripts' own numbers.
    States,
}

/// What fills the pieces of a `Space`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Medium {
    Fluid,
    /// The solid of a body.
    Inside(usize),
}

/// Where a field lives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Support {
    Volume(Medium),
    /// The walls of this surface species. It has the unknowns of the fluid's pieces along them.
    Walls(usize),
    /// Nowhere: each component is a single number.
    Numbers,
}

impl Support {
    /// That whose space has the field's unknowns.
    pub fn medium(self) -> Option<Medium> {
        match self {
            Self::Volume(medium) => Some(medium),
            Self::Walls(_) => Some(Medium::Fluid),
            Self::Numbers => None,
        }
    }
}

impl Medium {
    /// The fluid first.
    pub fn all(problem: &Problem) -> Vec<Self> {
        let has_inside = |&body: &usize| {
            (0..problem.scalars.len()).any(|scalar| problem.is_inside(scalar, body))
        };
        let insides = (0..problem.bodies.len())
            .filter(has_inside)
            .map(Self::Inside);
        [Self::Fluid].into_iter().chain(insides).collect()
    }

    /// Those of the data that act in it.
    pub fn features(self, model: &Model) -> &Features {
        match self {
            Self::Fluid => &model.features.in_fluid,
            Self::Inside(body) => &model.features.in_bodies[body],
        }
    }

    fn domain(self, model: &Model, t: f64, poses: &[Pose]) -> Result<Domain> {
        if let Self::Inside(body) = self {
            let scene = model.scene(t, poses.to_vec())?.inside(body);
            return Domain::new(&model.grid, scene, Cutting::default());
        }
        let domain = model.domain(t, poses.to_vec())?;
        if domain.pieces().next().is_none() {
            return Err(Error::input(format!(
                "no fluid is left at t = {}: the bodies cover the whole box. A shape is solid where its level set is \
             negative; `.outside()` makes a container of one",
                rounded(t, 6)
            )));
        }
        Ok(domain)
    }
}

impl Field {
    /// In the order of the state vector. The linear solver eliminates in that order too, so the
    /// pressure must follow the velocity.
    pub fn all(problem: &Problem) -> Vec<Self> {
        let mut all = vec![
            Self::Velocity,
            Self::Pressure,
            Self::Rates,
            Self::Coordinates,
        ];
        all.extend((0..problem.field_count()).map(Self::Concentration));
        for scalar in 0..problem.scalars.len() {
            all.extend(
                problem
                    .insides(scalar)
                    .map(|body| Self::Inside(scalar, body)),
            );
        }
        all.extend((0..problem.field_count()).map(Self::Total));
        all.push(Self::States);
        all
    }

    pub fn support(self, problem: &Problem) -> Support {
        match self {
            Self::Velocity | Self::Pressure => Support::Volume(Medium::Fluid),
            Self::Concentration(index) => match index.checked_sub(problem.scalars.len()) {
                Some(species) => Support::Walls(species),
                None => Support::Volume(Medium::Fluid),
            },
            Self::Inside(_, body) => Support::Volume(Medium::Inside(body)),
            Self::Rates | Self::Coordinates | Self::Total(_) | Self::States => Support::Numbers,
        }
    }

    pub fn components(self, problem: &Problem) -> usize {
        match self {
            Self::Velocity => 2,
            Self::Rates | Self::Coordinates => problem.coordinates().count(),
            Self::States => problem.states.len(),
            _ => 1,
        }
    }

    /// All that hold some of a scalar.
    pub fn of_scalar(problem: &Problem, scalar: usize) -> Vec<Self> {
        let insides = problem
            .insides(scalar)
            .map(|body| Self::Inside(scalar, body));
        [Self::Concentration(scalar)]
            .into_iter()
            .chain(insides)
            .collect()
    }

    /// How much of its scalar a unit value of it is, in a unit volume.
    pub fn capacity(self, problem: &Problem) -> f64 {
        match self {
            Self::Inside(scalar, body) => problem.scalars[scalar]
                .conductor(body)
                .map_or(1.0, |own| own.capacity),
            _ => 1.0,
        }
    }

    /// That of a field in a volume, if the problem gives one that is not the velocity's.
    pub fn initial(self, problem: &Problem) -> Option<&Formula<1>> {
        match self {
            Self::Concentration(scalar) => problem.scalars.get(scalar)?.initial.as_ref(),
            Self::Inside(scalar, body) => {
                let scalar = &problem.scalars[scalar];
                scalar
                    .conductor(body)?
                    .initial
                    .as_ref()
                    .or(scalar.initial.as_ref())
            }
            _ => None,
        }
    }

    /// The nodal field that has its name in another problem, if there is one.
    pub fn counterpart(self, problem: &Problem, other: &Problem) -> Option<Self> {
        match self {
            Self::Velocity => Some(self),
            Self::Concentration(index) => {
                let name = problem.field_names().nth(index)?;
                let theirs = other.field_names().position(|own| own == name)?;
                let is_same_sort =
                    (index < problem.scalars.len()) == (theirs < other.scalars.len());
                is_same_sort.then_some(Self::Concentration(theirs))
            }
            Self::Inside(scalar, body) => {
                let scalar = other.scalar_index(&problem.scalars[scalar].name).ok()?;
                let body = other.body_index(&problem.bodies[body].name).ok()?;
                other
                    .is_inside(scalar, body)
                    .then_some(Self::Inside(scalar, body))
            }
            _ => None,
        }
    }

    /// Its name in stored files, which never changes.
    pub fn key(self) -> String {
        match self {
            Self::Velocity => "velocity".into(),
            Self::Pressure => "pressure".into(),
            Self::Rates => "rates".into(),
            Self::Coordinates => "coordinates".into(),
            Self::Concentration(index) => format!("concentration {index}"),
            Self::Inside(scalar, body) => format!("concentration {scalar} in {body}"),
            Self::Total(index) => format!("total {index}"),
            Self::States => "states".into(),
        }
    }

    /// What a message calls one of its components.
    pub fn describe(self, component: usize, problem: &Problem) -> String {
        match self {
            Self::Velocity => "the velocity".into(),
            Self::Pressure => "the pressure".into(),
            Self::Rates | Self::Coordinates => {
                let body = problem
                    .coordinates()
                    .nth(component)
                    .map_or(0, |(body, _)| body);
                format!("the motion of body `{}`", problem.bodies[body].name)
            }
            Self::Concentration(index) | Self::Total(index) => match index
                .checked_sub(problem.scalars.len())
            {
                Some(species) => format!("surface species `{}`", problem.surfaces[species].name),
                None => format!("scalar `{}`", problem.scalars[index].name),
            },
            Self::Inside(scalar, body) => format!(
                "scalar `{}` in body `{}`",
                problem.scalars[scalar].name, problem.bodies[body].name
            ),
            Self::States => format!("state `{}`", problem.states[component].name),
        }
    }
}

/// One field's place in the state vector. The components of a node follow one another.
#[derive(Clone)]
pub struct Entry {
    pub field: Field,
    pub support: Support,
    pub components: usize,
    pub range: Range<usize>,
}

/// All the fields, on the spaces of one geometry.
pub struct Fields {
    /// The fluid's first.
    pub spaces: Vec<(Medium, Arc<Space>)>,
    pub entries: Vec<Entry>,
}

impl Fields {
    fn new(model: &Model, spaces: Vec<(Medium, Arc<Space>)>) -> Self {
        let mut fields = Self {
            spaces,
            entries: Vec::new(),
        };
        for field in Field::all(&model.problem) {
            let support = field.support(&model.problem);
            let components = field.components(&model.problem);
            let nodes = support
                .medium()
                .map_or(1, |medium| fields.space(medium).numbering(field).count);
            let range = fields.len()..fields.len() + components * nodes;
            fields.entries.push(Entry {
                field,
                support,
                components,
                range,
            });
        }
        fields
    }

    /// With the bodies at these `poses` on the grid.
    pub fn at(model: &Model, t: f64, poses: &[Pose]) -> Result<Self> {
        let mut spaces = Vec::new();
        for medium in Medium::all(&model.problem) {
            spaces.push((
                medium,
                Arc::new(Space::new(
                    medium.domain(model, t, poses)?,
                    model.walls_move(),
                )),
            ));
        }
        Ok(Self::new(model, spaces))
    }

    /// Of the state vector.
    pub fn len(&self) -> usize {
        self.entries.last().map_or(0, |entry| entry.range.end)
    }

    pub fn fluid(&self) -> &Arc<Space> {
        &self.spaces[0].1
    }

    /// Among `spaces`.
    pub fn medium_index(&self, medium: Medium) -> usize {
        let index = self.spaces.iter().position(|(own, _)| *own == medium);
        index.expect("every medium of the problem has a space")
    }

    pub fn space(&self, medium: Medium) -> &Arc<Space> {
        &self.spaces[self.medium_index(medium)].1
    }

    /// Among `entries`.
    #[inline]
    pub fn index(&self, field: Field) -> usize {
        let index = self.entries.iter().position(|entry| entry.field == field);
        index.expect("every field of the problem has an entry")
    }

    #[inline]
    pub fn range(&self, field: Field) -> Range<usize> {
        self.entries[self.index(field)].range.clone()
    }

    /// A state vector of other spaces, as one of these. `carry` is given the index of a medium,
    /// a field's values and its components, and appends what they become. The pressure has no
    /// past that matters, and becomes zero.
    pub fn carried(
        &self,
        from: &Self,
        values: &[f64],
        mut carry: impl FnMut(usize, &[f64], usize, &mut Vec<f64>) -> Result<()>,
    ) -> Result<Vec<f64>> {
        let mut result = Vec::with_capacity(self.len());
        for (entry, old) in self.entries.iter().zip(&from.entries) {
            let own = &values[old.range.clone()];
            match entry.support.medium() {
                _ if entry.field == Field::Pressure => result.resize(entry.range.end, 0.0),
                Some(medium) => carry(
                    self.medium_index(medium),
                    own,
                    entry.components,
                    &mut result,
                )?,
                None => result.extend(own),
            }
        }
        Ok(result)
    }
}
