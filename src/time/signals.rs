//! The problem's own data as functions of time, which a step must resolve as it does the unknowns.
//!
//! The state cannot announce a pulse that falls between two stages, and a mean stream hides a small
//! vibration. So each motion, boundary value and source is held to the tolerance against its own
//! variation. Interval bounds in t lead a search to whatever its samples have missed, however
//! brief.

use crate::formula::{Expr, Formula, Tape};
use crate::geometry::Domain;
use crate::plane::*;
use crate::problem::{Exchange, Model, Site};
use std::collections::BinaryHeap;

/// Points along each wall, and along each axis of the fluid.
const POINTS: usize = 6;
/// The golden section, whose multiples fall in step with nothing that users write.
const GOLDEN: f64 = 0.618_033_988_749_895;
/// The search begins with this many spans, and splits at most so many more for one formula.
const FIRST_SPANS: usize = 32;
const MOST_SPLITS: usize = 2000;
/// It stops when no span can hide more than this share of the variation.
const HIDDEN: f64 = 0.01;
/// A formula that has no bounds, such as one that could not be traced, is sampled this often.
const BLIND_SAMPLES: f64 = 2048.0;
/// A signal varies by at least this share of its size, so that round-off in a steady one is
/// nothing.
const LEAST_VARIATION: f64 = 1e-6;

/// One part of a formula at one place.
struct Signal {
    tape: Tape,
    at: Vec2,
    /// Times in order, each with the value then.
    samples: Vec<(f64, f64)>,
}

/// The signals of one formula, which share a scale.
struct Source {
    signals: Vec<Signal>,
    /// Half the greatest range of any.
    variation: f64,
    /// The time that they would need at that range to depart as much from their means.
    duration: f64,
}

#[derive(Default)]
pub struct Signals {
    sources: Vec<Source>,
}

impl Signal {
    fn value(&self, t: f64) -> f64 {
        let mut value = [0.0];
        self.tape.eval(&[self.at[0], self.at[1], t], &mut value);
        if value[0].is_finite() { value[0] } else { 0.0 }
    }

    /// By how much it could leave the range of two samples between them.
    fn room(&self, first: (f64, f64), last: (f64, f64), end: f64) -> f64 {
        let [low, high] = self
            .tape
            .bounds(&[[self.at[0]; 2], [self.at[1]; 2], [first.0, last.0]]);
        let length = last.0 - first.0;
        let is_spent = if (high - low).is_finite() {
            length < 1e4 * f64::EPSILON * end
        } else {
            length * BLIND_SAMPLES < end
        };
        if is_spent {
            0.0
        } else {
            (high - low - (last.1 - first.1).abs()).max(0.0)
        }
    }

    fn range(&self) -> f64 {
        let values = || self.samples.iter().map(|sample| sample.1);
        values().fold(f64::NEG_INFINITY, f64::max) - values().fold(f64::INFINITY, f64::min)
    }

    /// ∫ |f − its mean| dt.
    fn departure(&self, end: f64) -> f64 {
        let integral = |f: &dyn Fn(f64) -> f64| -> f64 {
            self.samples
                .windows(2)
                .map(|pair| 0.5 * (pair[1].0 - pair[0].0) * (f(pair[0].1) + f(pair[1].1)))
                .sum()
        };
        let mean = integral(&|value| value) / end;
        integral(&|value| (value - mean).abs())
    }

    /// About Δt³ f‴ over a step, as a share of the `variation`, from its distance to the parabola
    /// through the step's ends and middle.
    fn roughness(&self, t: f64, step: f64, variation: f64) -> f64 {
        // The cubic s (s − ½) (s − 1) is greatest at ½ ∓ `OFFSET`, where it is six times `CUBIC`.
        const OFFSET: f64 = 0.288_675_134_594_813;
        const CUBIC: f64 = OFFSET / 36.0;
        const QUARTIC: f64 = CUBIC * OFFSET / 4.0;
        let [first, middle, last] = [0.0, 0.5, 1.0].map(|share| self.value(t + share * step));
        let miss = |time: f64, value: f64| {
            let z = 2.0 * (time - t) / step - 1.0;
            let parabola =
                middle + 0.5 * z * (last - first) + 0.5 * z * z * (first + last - 2.0 * middle);
            (value - parabola) / variation
        };
        let [early, late] = [-OFFSET, OFFSET]
            .map(|offset| t + (0.5 + offset) * step)
            .map(|time| miss(time, self.value(time)));
        // A harmonic's third and fourth derivatives are never small together.
        let mut roughness = (0.5 * (early - late).abs() / CUBIC)
            .max((0.5 * (early + late).abs() / QUARTIC).powf(0.75));
        let later = &self.samples[self.samples.partition_point(|sample| sample.0 <= t)..];
        for &(time, value) in later.iter().take_while(|sample| sample.0 < t + step) {
            roughness = roughness.max(miss(time, value).abs() / CUBIC);
        }
        roughness
    }
}

impl Source {
    /// Of expressions in x, y and t.
    fn new(parts: &[Expr], places: &[Vec2], end: f64) -> Self {
        let mut signals = Vec::new();
        for part in parts.iter().filter(|part| part.uses(crate::formula::T)) {
            let tape = Tape::new(std::slice::from_ref(part));
            let count = if part.uses(crate::formula::X) || part.uses(crate::formula::Y) {
                places.len()
            } else {
                1
            };
            for &at in places.iter().take(count) {
                let mut signal = Signal {
                    tape: tape.clone(),
                    at,
                    samples: Vec::new(),
                };
                let inner =
                    (0..FIRST_SPANS).map(|k| (k as f64 + GOLDEN) / FIRST_SPANS as f64 * end);
                signal.samples = [0.0]
                    .into_iter()
                    .chain(inner)
                    .chain([end])
                    .map(|t| (t, signal.value(t)))
                    .collect();
                signals.push(signal);
            }
        }
        search(&mut signals, end);
        let range = signals.iter().map(Signal::range).fold(0.0, f64::max);
        let size = signals
            .iter()
            .flat_map(|signal| &signal.samples)
            .map(|sample| sample.1.abs())
            .fold(0.0, f64::max);
        let departure = signals
            .iter()
            .map(|signal| signal.departure(end))
            .fold(0.0, f64::max);
        if range <= LEAST_VARIATION * size {
            signals.clear();
        }
        Self {
            signals,
            variation: 0.5 * range,
            duration: 0.5 * departure / range,
        }
    }
}

/// Samples the spans that could hide the most, until none could hide much.
fn search(signals: &mut [Signal], end: f64) {
    // The bits of numbers that are not negative are in their order.
    let mut open: BinaryHeap<(u64, usize, [usize; 2])> = BinaryHeap::new();
    let entry = |signal: &Signal, index: usize, ends: [usize; 2]| {
        (
            signal
                .room(signal.samples[ends[0]], signal.samples[ends[1]], end)
                .to_bits(),
            index,
            ends,
        )
    };
    for (index, signal) in signals.iter().enumerate() {
        open.extend((1..signal.samples.len()).map(|k| entry(signal, index, [k - 1, k])));
    }
    let mut range = signals.iter().map(Signal::range).fold(0.0, f64::max);
    let mut splits = 0;
    while let Some((room, index, [first, last])) = open.pop() {
        let room = f64::from_bits(room);
        splits += usize::from(room.is_finite());
        if room <= HIDDEN * range || splits > MOST_SPLITS {
            break;
        }
        let signal = &mut signals[index];
        let t = 0.5 * (signal.samples[first].0 + signal.samples[last].0);
        let value = signal.value(t);
        range = range.max((value - signal.samples[first].1).abs());
        signal.samples.push((t, value));
        let middle = signal.samples.len() - 1;
        open.extend([
            entry(signal, index, [first, middle]),
            entry(signal, index, [middle, last]),
        ]);
    }
    for signal in signals {
        signal.samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
}

/// Collects a problem's signals.
struct Survey<'a> {
    model: &'a Model,
    sources: Vec<Source>,
    /// The bodies at some times through the run, once they are needed.
    scenes: Option<Vec<crate::geometry::Scene>>,
}

impl Survey<'_> {
    fn add(&mut self, parts: &[Expr], places: &[Vec2]) -> bool {
        let source = Source::new(parts, places, self.model.problem.end);
        let varies = !source.signals.is_empty();
        if varies {
            self.sources.push(source);
        }
        varies
    }

    /// A law, or a formula that the places do not show, is judged by its parts that read the time
    /// alone.
    fn add_formula<const N: usize>(&mut self, formula: &Formula<N>, places: &[Vec2]) {
        if !formula.depends_on_time() {
            return;
        }
        let places = if formula.depends_on_place() {
            self.wet(places)
        } else {
            vec![[0.0; 2]]
        };
        if formula.is_law() || !self.add(&formula.parts, &places) {
            for part in formula.parts.iter().flat_map(Expr::parts_in_time) {
                self.add(&[part], &[[0.0; 2]]);
            }
        }
    }

    /// Those that no body covers, since a formula may be singular in a solid.
    fn wet(&mut self, places: &[Vec2]) -> Vec<Vec2> {
        let model = self.model;
        let scenes = self.scenes.get_or_insert_with(|| {
            let times = (0..FIRST_SPANS).map(|k| (k as f64 * GOLDEN).fract() * model.problem.end);
            times
                .filter_map(|t| model.scene(t, model.prescribed_poses(t).ok()?, &[]).ok())
                .collect()
        });
        let is_wet = |at: &Vec2| {
            scenes
                .iter()
                .all(|scene| scene.distance(*at) > -HIDDEN * model.problem.h())
        };
        places.iter().copied().filter(is_wet).collect()
    }

    fn add_site(&mut self, site: Site, places: &[Vec2]) {
        let problem = &self.model.problem;
        let rule = problem.rule_at(site);
        for formula in rule.formula().into_iter() {
            self.add_formula(formula, places);
        }
        let swirl = problem.swirl_at(site).map(|own| &own.velocity);
        let exchanges = problem
            .scalars
            .iter()
            .filter_map(|scalar| scalar.exchange(site))
            .filter_map(Exchange::formula);
        let rates = problem
            .surfaces
            .iter()
            .filter(|surface| surface.on.contains(&site))
            .flat_map(|surface| &surface.rate);
        for formula in rule
            .stress()
            .into_iter()
            .chain(swirl)
            .chain(exchanges)
            .chain(rates)
        {
            self.add_formula(formula, places);
        }
    }

    fn add_body(&mut self, index: usize, domain: &Domain) {
        let body = &self.model.problem.bodies[index];
        let all: Vec<Vec2> = domain
            .body_points()
            .filter(|point| point.0 == index)
            .map(|point| point.2.on_wall().0)
            .collect();
        let places: Vec<Vec2> = all
            .iter()
            .copied()
            .step_by(all.len() / POINTS + 1)
            .collect();
        let (velocity, others) = body.motion.rates().split_at(2);
        for rate in [velocity].into_iter().chain(others.chunks(1)) {
            self.add(rate, &[[0.0; 2]]);
        }
        if let Some((map, _)) = &body.deformation {
            let own: Vec<Vec2> = places.iter().map(|&at| sub(at, body.at)).collect();
            self.add(map.velocity(), &own);
        }
        if let Some(elasticity) = &body.elasticity {
            let muscle = elasticity.muscle();
            let labels = self.model.structure(index).labels(POINTS);
            if muscle.is_law() || !self.add(&muscle.parts, &labels) {
                for part in muscle.parts[0].parts_in_time() {
                    self.add(&[part], &[[0.0; 2]]);
                }
            }
        }
        for load in body.loads.iter() {
            self.add_formula(load, &[]);
        }
        self.add_site(Site::Body(index), &places);
    }
}

impl Signals {
    pub fn new(model: &Model, domain: &Domain) -> Self {
        let problem = &model.problem;
        let mut survey = Survey {
            model,
            sources: Vec::new(),
            scenes: None,
        };
        let share = |k: usize| (k as f64 + GOLDEN) / POINTS as f64;
        let in_box: Vec<Vec2> = (0..POINTS * POINTS)
            .map(|k| problem.bounds.at([share(k % POINTS), share(k / POINTS)]))
            .collect();
        for formula in problem.forcing.iter().chain(&problem.pressure_gradient) {
            survey.add_formula(formula, &in_box);
        }
        for formula in problem
            .viscosity_law
            .iter()
            .chain(&problem.swirl.forcing)
            .chain(problem.scalars.iter().flat_map(|scalar| scalar.laws()))
        {
            survey.add_formula(formula, &in_box);
        }
        for site in problem.sites() {
            match site {
                Site::Body(index) => survey.add_body(index, domain),
                Site::Side(side) => {
                    let [first, last] = side.ends(&problem.bounds);
                    let places: Vec<Vec2> =
                        (0..POINTS).map(|k| lerp(first, last, share(k))).collect();
                    survey.add_site(site, &places);
                }
            }
        }
        Self {
            sources: survey.sources,
        }
    }

    /// The briefest event in the data, if there is any.
    pub fn briefest(&self) -> f64 {
        self.sources
            .iter()
            .map(|source| source.duration)
            .fold(f64::INFINITY, f64::min)
    }

    /// The longest step from t, up to `most`, in which no signal's `roughness` passes this bound.
    /// No step resolves a jump, so there it is as short as keeps the signal's integral within the
    /// `tolerance`.
    pub fn longest_step(&self, t: f64, most: f64, bound: f64, tolerance: f64) -> f64 {
        let mut longest = most;
        for source in &self.sources {
            let is_resolved = |step: f64| {
                source
                    .signals
                    .iter()
                    .all(|signal| signal.roughness(t, step, source.variation) <= bound)
            };
            let shortest = tolerance * source.duration;
            if longest > shortest && !is_resolved(longest) {
                let logarithms = [shortest.ln(), longest.ln()];
                longest =
                    crate::roots::bisect(logarithms, 10, |logarithm| is_resolved(logarithm.exp()))
                        [0]
                    .exp();
            }
        }
        longest
    }
}
