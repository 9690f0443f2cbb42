//! The range to which its data keep each scalar, and keeping it there.
//!
//! By the maximum principle, a scalar passes no level that is beyond its first values and those on
//! its walls, and at which no source or flux pushes it further. In a body that conducts, that holds
//! for the scalar over its partition.

use crate::error::{Error, Result, point, rounded};
use crate::fem::{Data, Field, Fields, Geometry, Limiter, Medium, Space};
use crate::formula::{FIRST_SYMBOL, Formula};
use crate::geometry::Kinematics;
use crate::measure::{Flow, amounts, is_uniform};
use crate::plane::*;
use crate::problem::{Exchange, Model, Rule, Site, Symbol};

/// The share of its range by which a scalar may pass its bounds: half of what is promised, since
/// both the bounds and the scalar's extremes are found by a search.
const MARGIN: f64 = 0.005;
/// One that passes them by this many times its range has diverged.
const DIVERGED: f64 = 100.0;

/// A wall's values are sampled this often between two nodes, and in a step.
const SAMPLES: usize = 8;

const ANY: Vec2 = [f64::NEG_INFINITY, f64::INFINITY];
const EMPTY: Vec2 = [f64::INFINITY, f64::NEG_INFINITY];
/// Outwards from the lower and from the upper end.
const SENSES: Vec2 = [-1.0, 1.0];

/// Where a scalar is of one material.
struct Part<'a> {
    field: Field,
    space: &'a Space,
    /// Among that space's pieces.
    fluid: Option<usize>,
    partition: f64,
}

fn parts<'a>(model: &Model, fields: &'a Fields, scalar: usize) -> Vec<Part<'a>> {
    let mut parts = Vec::new();
    for fluid in model.problem.hosts(scalar) {
        parts.push(Part {
            field: Field::Concentration(scalar),
            space: fields.fluid(),
            fluid,
            partition: partition(model, scalar, fluid.map_or(Medium::Fluid, Medium::Inside)),
        });
    }
    for body in model.problem.insides(scalar) {
        parts.push(Part {
            field: Field::Inside(scalar, body),
            space: fields.space(Medium::Inside(body)),
            fluid: None,
            partition: partition(model, scalar, Medium::Inside(body)),
        });
    }
    parts
}

fn partition(model: &Model, scalar: usize, medium: Medium) -> f64 {
    match medium {
        Medium::Fluid => 1.0,
        Medium::Inside(body) => model.problem.scalars[scalar]
            .conductor(body)
            .map_or(1.0, |own| own.partition),
    }
}

/// That of a scalar's values at a few points of each piece.
fn rough_range(model: &Model, fields: &Fields, scalar: usize, values: &[f64]) -> Vec2 {
    let mut range = EMPTY;
    for Part {
        field,
        space,
        fluid,
        partition,
    } in parts(model, fields, scalar)
    {
        let values = &values[fields.range(field)];
        let in_cuts = space
            .domain
            .cuts
            .iter()
            .filter(|cut| space.domain.fluid_of(cut.id) == fluid)
            .map(|cut| {
                let basis = space.basis(cut.id, space.domain.inner_point(cut.id));
                basis.value(&space.values(cut.id, values))
            });
        for value in space
            .nodes_of_fluid(fluid)
            .map(|node| values[node])
            .chain(in_cuts)
        {
            range = including(range, value / partition);
        }
    }
    range
}

/// Of each scalar's `initial` formulas. One that is taken from an `origin` has none yet.
pub fn at_start(model: &Model, fields: &Fields, origin: Option<&Flow>) -> Vec<Vec2> {
    let of_scalar = |scalar: usize| {
        let has_it = |origin: &Flow| {
            Field::Concentration(scalar)
                .counterpart(&model.problem, &origin.model.problem)
                .is_some()
        };
        if origin.is_some_and(has_it) {
            return ANY;
        }
        let mut range = EMPTY;
        for Part {
            field,
            space,
            fluid,
            partition,
        } in parts(model, fields, scalar)
        {
            let own = field
                .initial(&model.problem, fluid)
                .map_or([0.0; 2], |own| range_of(own, space, fluid));
            range = own
                .iter()
                .fold(range, |range, end| including(range, end / partition));
        }
        range
    };
    (0..model.problem.scalars.len()).map(of_scalar).collect()
}

fn range_of(formula: &Formula<1>, space: &Space, fluid: Option<usize>) -> Vec2 {
    /// In cells: a formula may belong to the other side of a wall, even on it.
    const INSIDE: f64 = 1e-4;
    let value = |at: Vec2| formula.raw(at, 0.0)[0];
    let domain = &space.domain;
    let mut range = EMPTY;
    let features = formula.features();
    if let Some(data) = Data::new(&features, domain, Affine::IDENTITY, 0.0, &[]) {
        for point in data
            .volume_rules(space)
            .into_iter()
            .flat_map(|(_, points)| points)
        {
            range = including(range, value(point.at));
        }
    }
    for piece in domain.pieces_of_fluid(fluid) {
        let rect = space.rect(piece);
        let [low, high] = formula.bounds([
            [rect.low[0], rect.high[0]],
            [rect.low[1], rect.high[1]],
            [0.0; 2],
        ]);
        let inner = domain.inner_point(piece);
        for (sense, is_open) in SENSES.into_iter().zip([low < range[0], high > range[1]]) {
            if is_open {
                let (greatest, _) =
                    space.greatest_in(piece, |at| sense * value(lerp(at, inner, INSIDE)));
                if greatest.is_finite() {
                    range = including(range, sense * greatest);
                }
            }
        }
    }
    range
}

/// A source, or what passes a wall.
struct Gain<'a> {
    law: &'a Formula<1>,
    /// −1 if the scalar loses it.
    sign: f64,
    medium: Medium,
    /// Where it acts, in the laboratory.
    region: Rect,
}

/// A step, or a steady flow, as far as it bears on the bounds.
pub struct Period<'a> {
    pub model: &'a Model,
    pub geometry: &'a Geometry,
    /// Of its end.
    pub kinematics: &'a Kinematics,
    /// The time of its start, and the state vectors of its start and end. None if it is steady.
    pub start: Option<(f64, &'a [f64])>,
    pub values: &'a [f64],
}

impl Period<'_> {
    /// Widens `all` the scalars' bounds by the data of this period. An end that has been lost is
    /// found again from the state, since its source may have stopped.
    pub fn widen(&self, all: &mut Vec<Vec2>) {
        let fields = &self.geometry.fields;
        let count = self.model.problem.scalars.len();
        all.resize(count, if self.start.is_some() { ANY } else { EMPTY });
        let mut lost = Vec::new();
        for (scalar, bounds) in all.iter_mut().enumerate() {
            if let Some((_, start)) = self.start
                && !(bounds[1] - bounds[0]).is_finite()
            {
                let found = rough_range(self.model, fields, scalar, start);
                for end in 0..2 {
                    if bounds[end].is_infinite() {
                        bounds[end] = found[end];
                        lost.push((scalar, end, start));
                    }
                }
            }
            *bounds = self.with_wall_data(scalar, *bounds);
        }
        self.settle(all);
        for &(scalar, end, start) in &lost {
            for Part {
                field,
                space,
                fluid,
                partition,
            } in parts(self.model, fields, scalar)
            {
                if all[scalar][end].is_finite() {
                    let greatest = space.greatest(fluid, &start[fields.range(field)], SENSES[end]);
                    all[scalar] = including(all[scalar], SENSES[end] * greatest / partition);
                }
            }
        }
        if !lost.is_empty() {
            self.settle(all);
        }
    }

    /// Moves each end out to where no gain pushes past it. A law may read the other scalars.
    fn settle(&self, all: &mut [Vec2]) {
        for round in 0..2 * all.len() + 2 {
            let before = all.to_vec();
            for scalar in 0..all.len() {
                let gains = self.gains(scalar);
                all[scalar] = [0, 1].map(|end| self.held_level(scalar, end, &gains, all));
                // Scalars that keep raising one another have no bound.
                for end in 0..2 {
                    if round > before.len() && all[scalar][end] != before[scalar][end] {
                        all[scalar][end] = ANY[end];
                    }
                }
            }
            if all == before {
                return;
            }
        }
    }

    fn with_wall_data(&self, scalar: usize, mut bounds: Vec2) -> Vec2 {
        let problem = &self.model.problem;
        let own = &problem.scalars[scalar];
        let mut is_squeezed = false;
        for site in problem.sites() {
            match own.exchange(site) {
                Some(Exchange::Value(value)) => {
                    let values = self.wall_values(scalar, site, value);
                    for partition in self.partitions_at(scalar, site) {
                        for value in &values {
                            bounds = including(bounds, value / partition);
                        }
                    }
                }
                Some(Exchange::Adsorb { .. }) => is_squeezed |= self.stretches(site),
                _ => {}
            }
        }
        if !is_squeezed {
            return bounds;
        }
        // A wall that is squeezed or stretched gives off what it holds, or takes up more.
        [0, 1].map(|end| {
            if SENSES[end] * bounds[end] > 0.0 {
                ANY[end]
            } else {
                0.0
            }
        })
    }

    /// Each fluid's, and that of each conducting body that lies against a wall.
    fn partitions_at(&self, scalar: usize, site: Site) -> Vec<f64> {
        let hosts = self.model.problem.hosts(scalar);
        let of_host = |fluid: Option<usize>| {
            partition(
                self.model,
                scalar,
                fluid.map_or(Medium::Fluid, Medium::Inside),
            )
        };
        let mut partitions: Vec<f64> = hosts.map(of_host).collect();
        for medium in self.model.problem.insides(scalar).map(Medium::Inside) {
            let domain = &self.geometry.fields.space(medium).domain;
            let touches = |piece: usize| {
                let boundary = domain.boundary(piece);
                let mut owners = boundary.segments.iter().map(|own| own.owner);
                owners.any(|owner| Site::from(owner) == site)
            };
            if domain.boundary_pieces().into_iter().any(touches) {
                partitions.push(partition(self.model, scalar, medium));
            }
        }
        partitions
    }

    fn stretches(&self, site: Site) -> bool {
        let problem = &self.model.problem;
        let changes = |body: &crate::Body| body.stretches() || body.shape.deforms();
        !matches!(problem.rule_at(site), Rule::NoSlip)
            || matches!(site, Site::Body(body) if changes(&problem.bodies[body]))
    }

    fn wall_values(&self, scalar: usize, site: Site, value: &Formula<1>) -> Vec<f64> {
        let Kinematics {
            t, frame, inputs, ..
        } = self.kinematics;
        let mut places = Vec::new();
        if value.depends_on_place() {
            places = self.places_on(scalar, site, SAMPLES * self.model.grid.degree);
        }
        places = places.into_iter().map(|at| frame.map.at(at)).collect();
        if places.is_empty() {
            places.push([0.0; 2]);
        }
        let mut values = value.raw_with(&places, *t, inputs).into_flattened();
        if let Some((start, _)) = self.start
            && value.depends_on_time()
        {
            for share in (0..SAMPLES).map(|k| k as f64 / SAMPLES as f64) {
                values.extend(
                    value
                        .raw_with(&places, start + share * (t - start), inputs)
                        .into_flattened(),
                );
            }
        }
        values
    }

    /// On the grid: the points of a wall's rules, and so many intervals along each segment.
    fn places_on(&self, scalar: usize, site: Site, intervals: usize) -> Vec<Vec2> {
        let insides = self.model.problem.insides(scalar).map(Medium::Inside);
        let stretches = &self.geometry.fields.fluid().domain.phases.stretches;
        let on_interfaces = stretches.iter().flat_map(|own| &own.boundary.points);
        let mut places: Vec<Vec2> = on_interfaces
            .filter(|own| Site::from(own.owner) == site)
            .map(|own| own.at)
            .collect();
        for medium in insides.chain([Medium::Fluid]) {
            let discretisation = self.geometry.discretisation(medium);
            let rules = discretisation.fitted_rules(self.model, medium, self.kinematics);
            let domain = &discretisation.space.domain;
            for piece in domain.boundary_pieces() {
                let boundary = rules.boundary(domain, piece);
                for segment in boundary
                    .segments
                    .iter()
                    .filter(|own| Site::from(own.owner) == site)
                {
                    places.extend(
                        boundary.points[segment.rule.clone()]
                            .iter()
                            .map(|own| own.on_wall().0),
                    );
                    places
                        .extend((0..=intervals).map(|k| segment.at(k as f64 / intervals as f64).0));
                }
            }
        }
        places
    }

    fn gains(&self, scalar: usize) -> Vec<Gain<'_>> {
        let problem = &self.model.problem;
        let own = &problem.scalars[scalar];
        let in_lab = |places: &[Vec2]| {
            Rect::around(places.iter().map(|&at| self.kinematics.frame.map.at(at)))
        };
        let everywhere = in_lab(&self.model.grid.bounds.corners());
        let mut gains = Vec::new();
        let mut add = |law, sign: f64, medium: Medium, region: Rect| {
            gains.push(Gain {
                law,
                sign,
                medium,
                region,
            })
        };
        if let Some(source) = &own.source {
            add(source, 1.0, Medium::Fluid, everywhere);
        }
        for site in problem.sites() {
            match (own.exchange(site), site) {
                (Some(Exchange::Conducts(conductor)), Site::Body(body)) => {
                    if let Some(source) = &conductor.source {
                        add(source, 1.0, Medium::Inside(body), everywhere);
                    }
                }
                (Some(Exchange::Flux(flux)), _) => {
                    let region = if flux.depends_on_place() {
                        in_lab(&self.places_on(scalar, site, 2))
                    } else {
                        everywhere
                    };
                    for medium in problem
                        .insides(scalar)
                        .map(Medium::Inside)
                        .chain([Medium::Fluid])
                    {
                        add(flux, 1.0, medium, region);
                    }
                }
                _ => {}
            }
        }
        for surface in problem
            .surfaces
            .iter()
            .filter(|own| own.from == Some(scalar))
        {
            if let Some(rate) = &surface.rate {
                add(rate, -1.0, Medium::Fluid, everywhere);
            }
        }
        gains
    }

    /// The nearest level, from one end of a scalar's bounds outwards, that no gain pushes it past.
    fn held_level(&self, scalar: usize, end: usize, gains: &[Gain], all: &[Vec2]) -> f64 {
        let sense = SENSES[end];
        let mut first = all[scalar][end];
        if first == EMPTY[end] {
            first = rough_range(self.model, &self.geometry.fields, scalar, self.values)[1 - end];
        }
        let is_passed = |way: f64| {
            let mut ranges = all.to_vec();
            ranges[scalar] = [first + sense * way; 2];
            // A steady state need not come from within its bounds.
            if self.start.is_none() {
                ranges[scalar][end] = ANY[end];
            }
            gains.iter().any(|gain| {
                self.range_of_gain(gain, &ranges)
                    .iter()
                    .any(|own| sense * gain.sign * own > 0.0)
            })
        };
        if first.is_infinite() || !is_passed(0.0) {
            return if gains.is_empty() && all[scalar][end] == EMPTY[end] {
                ANY[end]
            } else {
                first
            };
        }
        // The level may be at any scale.
        let mut ways = (-30..40).map(|power| 4.0_f64.powi(power));
        match ways.find(|&way| !is_passed(way)) {
            Some(way) => first + sense * crate::roots::bisect([0.0, way], 56, is_passed)[1],
            None => ANY[end],
        }
    }

    /// If the scalars are within these `ranges`.
    fn range_of_gain(&self, gain: &Gain, ranges: &[Vec2]) -> Vec2 {
        let Rect { low, high } = gain.region;
        let t = self.kinematics.t;
        let (since, start) = self.start.unwrap_or((t, self.values));
        let mut inputs = vec![[low[0], high[0]], [low[1], high[1]], [since, t]];
        inputs.resize(FIRST_SYMBOL + self.model.symbols.len(), ANY);
        for (variable, symbol) in self.model.symbols_in(gain.law) {
            inputs[variable] = match symbol {
                Symbol::Field(k) if k >= ranges.len() => self.range_of_species(k),
                Symbol::Field(k) if ranges[k][0] <= ranges[k][1] => {
                    scale(partition(self.model, k, gain.medium), ranges[k])
                }
                Symbol::State(k) => {
                    let slot = self.geometry.fields.range(Field::States).start + k;
                    including([start[slot]; 2], self.values[slot])
                }
                Symbol::ShearRate => [0.0, f64::INFINITY],
                Symbol::Normal(_) => [-1.0, 1.0],
                _ => ANY,
            };
        }
        gain.law.bounds_with(&inputs)
    }

    /// A surface species that has no more of its opposite than round-off and the grid leave is
    /// taken to keep its sign.
    fn range_of_species(&self, index: usize) -> Vec2 {
        let fields = &self.geometry.fields;
        let values = &self.values[fields.range(Field::Concentration(index))];
        let [low, high] = values.iter().copied().fold([0.0; 2], including);
        if low >= -high {
            [0.0, f64::INFINITY]
        } else {
            ANY
        }
    }
}

/// What brings each scalar within its bounds, for the fields that need any.
pub fn corrections(
    model: &Model,
    fields: &Fields,
    kinematics: &Kinematics,
    all: &[Vec2],
    values: &[f64],
) -> Result<Vec<(Field, Vec<f64>)>> {
    let mut corrections = Vec::new();
    for (scalar, &bounds) in all.iter().enumerate() {
        if bounds == ANY || is_uniform(bounds) {
            continue;
        }
        let found = rough_range(model, fields, scalar, values);
        let [low, high] = [0, 1].map(|end| {
            if bounds[end].is_finite() {
                bounds[end]
            } else {
                found[end]
            }
        });
        if high <= low || is_uniform([low, high]) {
            continue;
        }
        for Part {
            field,
            space,
            fluid,
            partition,
        } in parts(model, fields, scalar)
        {
            let own = &values[fields.range(field)];
            let width = partition * (high - low);
            let limits = scale(partition, bounds);
            let excess = |node: &usize| (limits[0] - own[*node]).max(own[*node] - limits[1]);
            let has_diverged = |node: &usize| excess(node) > DIVERGED * width;
            if let Some(node) = space.nodes_of_fluid(fluid).find(has_diverged)
                && bounds == [low, high]
            {
                return Err(Error::run(format!(
                    "{} diverged: it is {} at {}, t = {}, though its data keep it between {} and {}. Give it a `value` where fluid enters, or refine the grid there",
                    field.describe(0, &model.problem),
                    rounded(own[node], 3),
                    point(kinematics.frame.map.at(space.position(node))),
                    rounded(kinematics.t, 4),
                    rounded(limits[0], 3),
                    rounded(limits[1], 3)
                )));
            }
            let limiter = Limiter {
                space,
                fluid,
                bounds: limits,
                margin: MARGIN * width,
            };
            let mut limited = own.to_vec();
            if limiter.apply(&mut limited, || amounts::of_unknowns(model, fields, field)) {
                let change = limited.iter().zip(own).map(|(new, old)| new - old);
                corrections.push((field, change.collect()));
            }
        }
    }
    Ok(corrections)
}

/// Adds `corrections` to a state vector.
pub fn correct(fields: &Fields, corrections: &[(Field, Vec<f64>)], values: &mut [f64]) {
    for (field, change) in corrections {
        for (value, change) in values[fields.range(*field)].iter_mut().zip(change) {
            *value += change;
        }
    }
}
