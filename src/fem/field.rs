//! The fields of the one system, and where each is in the state vector.
//!
//! Whatever is done to every field alike goes by this list: carrying it past a moving wall or to
//! a new grid, measuring its error, and storing it.

use super::Space;
use crate::error::{Error, Result, rounded};
use crate::formula::{Features, Formula};
use crate::geometry::{Curve, Cutting, Domain, Flexure, Kinematics, Pose};
use crate::plane::Vec2;
use crate::problem::{Model, Problem};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Velocity,
    /// Its third component, round the axis or across the plane.
    Swirl,
    /// Over the density.
    Pressure,
    /// Of the free coordinates.
    Rates,
    Coordinates,
    /// The velocities of the interfaces' control points, in the laboratory.
    Drift,
    /// Those points themselves.
    Outline,
    /// For the first curve of each part of another fluid, the volume that the part should have.
    Volumes,
    /// A spline along each curve, out of its fluid, as the laboratory sees it.
    NormalSpeed,
    /// Another: the normal force on a unit area that the interface takes, over the density.
    Traction,
    /// For the first curve of each part of a gas. It is the true one, over the density.
    GasPressure,
    /// A scalar in the fluid, or after those a surface species.
    Concentration(usize),
    /// A scalar, within a body that conducts it.
    Inside(usize, usize),
    /// How much there is of a scalar or species in all. See `system::totals`.
    Total(usize),
    /// The velocities of an elastic body's nodes in its own frame.
    Flexing(usize),
    /// Their displacements from rest, which follow from those.
    Displacement(usize),
    /// The pressure that keeps its volume, or a beam's tension.
    Multiplier(usize),
    /// The source and the circulation that the bodies are from afar. See `terms::far_field`.
    FromAfar,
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
    /// The curves of the interfaces. Its numbers are as many as those need.
    Curves,
    /// The structure of this elastic body.
    Structure(usize),
}

impl Support {
    /// That whose space has the field's unknowns.
    pub fn medium(self) -> Option<Medium> {
        match self {
            Self::Volume(medium) => Some(medium),
            Self::Walls(_) => Some(Medium::Fluid),
            Self::Numbers | Self::Curves | Self::Structure(_) => None,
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

    fn domain(
        self,
        model: &Model,
        t: f64,
        poses: &[Pose],
        curves: &[Curve],
        flexures: &[Flexure],
    ) -> Result<Domain> {
        if let Self::Inside(body) = self {
            let scene = model.scene(t, poses.to_vec(), flexures)?.inside(body);
            return Domain::new(&model.grid, scene, Cutting::default());
        }
        let domain = model.domain(t, poses.to_vec(), curves.to_vec(), flexures)?;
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
    /// Those of the interfaces that are solved for with the flow. Their others follow from these.
    pub const OF_INTERFACES: [Self; 3] = [Self::NormalSpeed, Self::Traction, Self::GasPressure];

    /// In the order of the state vector. The linear solver eliminates in that order too, so the
    /// pressure must follow the velocity.
    pub fn all(problem: &Problem) -> Vec<Self> {
        let mut all = vec![Self::Velocity];
        all.extend(problem.has_swirl().then_some(Self::Swirl));
        all.extend([Self::Pressure, Self::Rates]);
        all.extend(problem.elastic_bodies().map(Self::Flexing));
        all.push(Self::Coordinates);
        all.extend(problem.elastic_bodies().map(Self::Displacement));
        if problem.has_other_fluids() {
            all.extend([Self::Drift, Self::Outline, Self::Volumes]);
            all.extend(Self::OF_INTERFACES);
        }
        all.extend(problem.elastic_bodies().map(Self::Multiplier));
        all.extend((0..problem.field_count()).map(Self::Concentration));
        for scalar in 0..problem.scalars.len() {
            all.extend(
                problem
                    .insides(scalar)
                    .map(|body| Self::Inside(scalar, body)),
            );
        }
        all.extend((0..problem.field_count()).map(Self::Total));
        all.extend(problem.free_stream.map(|_| Self::FromAfar));
        all.push(Self::States);
        all
    }

    pub fn support(self, problem: &Problem) -> Support {
        match self {
            Self::Velocity | Self::Swirl | Self::Pressure => Support::Volume(Medium::Fluid),
            Self::Concentration(index) => match index.checked_sub(problem.scalars.len()) {
                Some(species) => Support::Walls(species),
                None => Support::Volume(Medium::Fluid),
            },
            Self::Inside(_, body) => Support::Volume(Medium::Inside(body)),
            Self::Flexing(body) | Self::Displacement(body) | Self::Multiplier(body) => {
                Support::Structure(body)
            }
            Self::Rates | Self::Coordinates | Self::Total(_) | Self::FromAfar | Self::States => {
                Support::Numbers
            }
            Self::Drift
            | Self::Outline
            | Self::Volumes
            | Self::NormalSpeed
            | Self::Traction
            | Self::GasPressure => Support::Curves,
        }
    }

    pub fn components(self, problem: &Problem) -> usize {
        match self {
            Self::Velocity | Self::Flexing(_) | Self::Displacement(_) | Self::FromAfar => 2,
            Self::Rates | Self::Coordinates => problem.coordinates().count(),
            Self::States => problem.states.len(),
            _ => 1,
        }
    }

    /// The numbers that one of the interfaces' fields has for a curve.
    fn count_on(self, curve: &Curve) -> usize {
        match self {
            Self::Drift | Self::Outline => 2 * curve.points.len(),
            Self::NormalSpeed | Self::Traction => curve.points.len(),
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

    /// That of a field in a volume, if the problem gives one that is not the velocity's. `fluid` is
    /// as `Domain::fluid_of` gives it.
    pub fn initial(self, problem: &Problem, fluid: Option<usize>) -> Option<&Formula<1>> {
        match (self, fluid) {
            (Self::Swirl, _) => problem.swirl.initial.as_ref(),
            (Self::Concentration(scalar), None) => problem.scalars.get(scalar)?.initial.as_ref(),
            (Self::Inside(scalar, body), _) | (Self::Concentration(scalar), Some(body)) => {
                let scalar = problem.scalars.get(scalar)?;
                let own = scalar.conductor(body)?.initial.as_ref();
                own.or(scalar.initial.as_ref())
            }
            _ => None,
        }
    }

    /// The nodal field that has its name in another problem, if there is one.
    pub fn counterpart(self, problem: &Problem, other: &Problem) -> Option<Self> {
        match self {
            Self::Velocity => Some(self),
            Self::Swirl => other.has_swirl().then_some(self),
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
            Self::Swirl => "swirl".into(),
            Self::Pressure => "pressure".into(),
            Self::Rates => "rates".into(),
            Self::Coordinates => "coordinates".into(),
            Self::Drift => "drift".into(),
            Self::Outline => "outline".into(),
            Self::Volumes => "volumes".into(),
            Self::NormalSpeed => "normal speed".into(),
            Self::Traction => "traction".into(),
            Self::GasPressure => "gas pressure".into(),
            Self::Concentration(index) => format!("concentration {index}"),
            Self::Inside(scalar, body) => format!("concentration {scalar} in {body}"),
            Self::Total(index) => format!("total {index}"),
            Self::Flexing(body) => format!("flexing of {body}"),
            Self::Displacement(body) => format!("displacement of {body}"),
            Self::Multiplier(body) => format!("multiplier of {body}"),
            Self::FromAfar => "far field".into(),
            Self::States => "states".into(),
        }
    }

    /// What a message calls one of its components.
    pub fn describe(self, component: usize, problem: &Problem) -> String {
        match self {
            Self::Velocity | Self::FromAfar => "the velocity".into(),
            Self::Swirl => "the swirl".into(),
            Self::Pressure | Self::GasPressure => "the pressure".into(),
            Self::Drift | Self::Outline | Self::Volumes | Self::NormalSpeed | Self::Traction => {
                "the motion of the interfaces".into()
            }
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
            Self::Flexing(body) | Self::Displacement(body) | Self::Multiplier(body) => {
                format!("the deformation of body `{}`", problem.bodies[body].name)
            }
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
            let curves = fields.fluid().domain.scene.curves.iter();
            let components = match support {
                Support::Curves => curves.map(|curve| field.count_on(curve)).sum(),
                _ => field.components(&model.problem),
            };
            let nodes = match (field, support) {
                (Field::Multiplier(body), _) => model.structure(body).multipliers,
                (_, Support::Structure(body)) => model.structure(body).rest.len(),
                _ => support
                    .medium()
                    .map_or(1, |medium| fields.space(medium).numbering(field).count),
            };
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

    /// With the bodies at these `poses` on the grid, the interfaces at these `curves`, and the elastic
    /// bodies at these `flexures`.
    pub fn at(
        model: &Model,
        t: f64,
        poses: &[Pose],
        curves: &[Curve],
        flexures: &[Flexure],
    ) -> Result<Self> {
        let mut spaces = Vec::new();
        for medium in Medium::all(&model.problem) {
            spaces.push((
                medium,
                Arc::new(Space::new(
                    medium.domain(model, t, poses, curves, flexures)?,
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

    /// The velocity, with the swirl if there is any.
    pub fn velocities(&self) -> Range<usize> {
        self.range(Field::Velocity).start..self.range(Field::Pressure).start
    }

    /// A field that has two components, in a state vector.
    pub fn vectors<'v>(&self, field: Field, values: &'v [f64]) -> &'v [Vec2] {
        values[self.range(field)].as_chunks().0
    }

    /// With the `Kinematics::flexing` of a state vector.
    pub fn with_flexing(&self, mut kinematics: Kinematics, values: &[f64]) -> Kinematics {
        for entry in &self.entries {
            if let Field::Flexing(body) = entry.field {
                kinematics
                    .flexing
                    .resize(kinematics.poses.len(), Vec::new());
                kinematics.flexing[body] = self.vectors(entry.field, values).to_vec();
            }
        }
        kinematics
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
                None if entry.support == Support::Curves => {
                    self.append_splines(from, entry.field, own, &mut result)?
                }
                None => result.extend(own),
            }
        }
        Ok(result)
    }

    /// A field of the same curves, on the knots that they have now. After a rupture it means nothing.
    fn append_splines(
        &self,
        from: &Self,
        field: Field,
        mut values: &[f64],
        result: &mut Vec<f64>,
    ) -> Result<()> {
        let [old, new] = [from, self].map(|fields| &fields.fluid().domain.scene.curves);
        if old.len() != new.len() {
            result.resize(self.range(field).end, 0.0);
            return Ok(());
        }
        for (old, new) in old.iter().zip(new) {
            let own = values.split_off(..field.count_on(old)).unwrap_or_default();
            match field {
                Field::Drift | Field::Outline => {
                    result.extend(
                        new.knots
                            .refit::<2>(&old.knots, own.as_chunks().0)?
                            .as_flattened(),
                    );
                }
                Field::NormalSpeed | Field::Traction => {
                    result.extend(
                        new.knots
                            .refit::<1>(&old.knots, own.as_chunks().0)?
                            .as_flattened(),
                    );
                }
                _ => result.extend(own),
            }
        }
        Ok(())
    }
}
