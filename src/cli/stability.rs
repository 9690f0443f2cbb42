//! `ghostfem stability`.

use super::run::{Start, prepare_with, present, run_with};
use super::{aligned, arguments, note, say, signals};
use crate::case::{Case, Override};
use crate::error::{Error, Result, rounded};
use crate::output::summary::{Eigenvalue, Summary, Threshold};
use crate::output::{OutputFolder, modes};
use crate::problem::Scheme;
use crate::script::Loaded;
use crate::stability::{self, Mode, Spectrum};
use crate::time::Simulation;
use faer::c64;

/// A threshold is found to this share of its value, in at most so many trials.
const PRECISION: f64 = 1e-5;
const MOST_TRIALS: usize = 30;
/// A growth there of more than this share of its change between the ends is that of another mode.
const STRAY: f64 = 1e-4;

/// What is asked of a run besides its steady flow.
pub struct Study {
    count: usize,
    wavenumber: f64,
    /// Whether the case is meant to run in time, so that its reports mean nothing here.
    is_unsteady: bool,
    /// The value at which the greatest growth is zero, with the modes there, if that is where it is run.
    threshold: Option<(f64, Spectrum)>,
}

impl Study {
    pub fn fit(&self, loaded: &mut Loaded) -> Result<()> {
        if self.is_unsteady {
            loaded.observers.drop_reports();
            loaded.problem.goals = Default::default();
        }
        stability::prepare(&mut loaded.problem, self.wavenumber)
    }

    /// Finds the modes of the steady flow, and writes them.
    pub fn conclude(
        &self,
        simulation: &Simulation,
        folder: &OutputFolder,
        summary: &mut Summary,
    ) -> Result<Vec<Mode>> {
        let spectrum = match &self.threshold {
            Some((_, spectrum)) => spectrum.clone(),
            None => stability::spectrum(simulation, self.wavenumber, self.count)?,
        };
        modes::write(folder, &spectrum.modes)?;
        for mode in &spectrum.modes {
            summary.eigenvalues.push(Eigenvalue {
                growth: mode.growth(),
                frequency: mode.frequency(),
            });
        }
        summary.threshold = self.threshold.as_ref().map(|&(value, _)| Threshold {
            value,
            frequency: spectrum.modes[0].frequency(),
        });
        summary.warnings.extend(spectrum.warnings);
        Ok(spectrum.modes)
    }

    /// The case as a steady one.
    fn open(&self, target: &arguments::Target, change: Option<Override>) -> Result<Case> {
        let mut changes = Vec::from_iter(change);
        if self.is_unsteady {
            for (path, value) in [("time", "(scheme: Steady)"), ("expect", "{}")] {
                changes.push(Override {
                    path: path.into(),
                    value: value.into(),
                });
            }
        }
        target.open(&changes)
    }

    /// The steady flow, with no output.
    fn steady_flow(&self, case: &Case) -> Result<Simulation> {
        let (loaded, mut simulation, _) = prepare_with(case, Some(self))?;
        signals::stop_requested();
        simulation.interrupt_with(signals::stop_requested);
        simulation
            .step()
            .map_err(|error| loaded.observers.with_cause(error))?;
        Ok(simulation)
    }

    /// Sets the `threshold`, and returns the change that gives its modes. Between the ends it follows the one mode that
    /// grows. If another turns out to grow where that stops, it starts again and finds the least stable at each trial.
    fn find(&mut self, target: &arguments::Target, find: &Override) -> Result<Override> {
        let with_value = |value: f64| Override {
            path: find.path.clone(),
            value: format!("{value:?}"),
        };
        let trial = |value: f64, guess: Option<c64>| -> Result<(Simulation, c64)> {
            let simulation = self.steady_flow(&self.open(target, Some(with_value(value)))?)?;
            let nearest = guess.map_or(Ok(None), |guess| {
                stability::nearest(&simulation, self.wavenumber, guess)
            })?;
            let eigenvalue = match nearest {
                Some(eigenvalue) => eigenvalue,
                None => stability::spectrum(&simulation, self.wavenumber, 1)?.modes[0].value,
            };
            note(&format!(
                "{} = {}: the growth is {}",
                find.path,
                rounded(value, 8),
                rounded(eigenvalue.re, 4)
            ));
            Ok((simulation, eigenvalue))
        };
        let [low, high] = bracket(find)?;
        let first = trial(low, None)?.1;
        let mut ends = [
            (low, first),
            (
                high,
                trial(high, (first.re > 0.0).then_some(c64::new(0.0, first.im)))?.1,
            ),
        ];
        let mut follows = true;
        loop {
            let mut leading = ends[usize::from(ends[1].1.re > 0.0)].1;
            let mut last = None;
            let (value, last_value) =
                zero_between(ends.map(|(value, own)| (value, own.re)), |value| {
                    let (simulation, eigenvalue) =
                        trial(value, follows.then_some(c64::new(0.0, leading.im)))?;
                    leading = eigenvalue;
                    last = Some(simulation);
                    Ok(eigenvalue.re)
                })?;
            let simulation = last.expect("at least one trial is made");
            let spectrum = stability::spectrum(&simulation, self.wavenumber, self.count)?;
            let spread = (ends[1].1.re - ends[0].1.re).abs();
            if !follows || spectrum.modes[0].growth().abs() <= STRAY * spread {
                self.threshold = Some((value, spectrum));
                return Ok(with_value(last_value));
            }
            follows = false;
            if first.re > 0.0 {
                ends[1].1 = trial(high, None)?.1;
            }
        }
    }
}

pub fn command(options: &arguments::Stability) -> Result<()> {
    let target = &options.target;
    if !options.wavenumber.is_finite() {
        return Err(Error::input(format!(
            "--wavenumber must be a finite number, not {}",
            options.wavenumber
        )));
    }
    let mut study = Study {
        count: options.modes.into(),
        wavenumber: options.wavenumber,
        is_unsteady: target.open(&[])?.settings.time.scheme != Scheme::Steady,
        threshold: None,
    };
    let change = options
        .find
        .as_ref()
        .map(|find| study.find(target, find))
        .transpose()?;
    let case = study.open(target, change)?;
    let out = target.out(&case, "-stability");
    let (summary, outcome) = run_with(&case, &out, Start::Afresh, Some(&study))?;
    if !options.json && !summary.eigenvalues.is_empty() {
        let mut table = vec![["mode", "growth", "frequency"].map(str::to_owned).to_vec()];
        for (index, own) in summary.eigenvalues.iter().enumerate() {
            table.push(vec![
                (index + 1).to_string(),
                rounded(own.growth, 8),
                rounded(own.frequency, 8),
            ]);
        }
        say(&aligned(&table));
        if let (Some(find), Some(threshold)) = (&options.find, summary.threshold) {
            let [value, frequency] =
                [threshold.value, threshold.frequency].map(|own| rounded(own, 6));
            say(&format!(
                "threshold: {} = {value}, with the frequency {frequency}",
                find.path
            ));
        }
    }
    present(&summary, &out, options.json);
    outcome
}

fn bracket(find: &Override) -> Result<[f64; 2]> {
    let ends: Option<Vec<f64>> = find
        .value
        .split(',')
        .map(|end| end.trim().parse().ok())
        .collect();
    match ends.as_deref() {
        Some(&[low, high]) if low != high && (high - low).is_finite() => Ok([low, high]),
        _ => Err(Error::input(format!(
            "--find {}={} needs two different numbers, as in --find fluid.viscosity=0.01,0.03",
            find.path, find.value
        ))),
    }
}

/// By secants through the last two trials, and by halving where one would leave the bracket. The growth has
/// a kink wherever another mode takes the lead. Returns the zero and the last trial, which is as good.
fn zero_between(
    ends: [(f64, f64); 2],
    mut growth: impl FnMut(f64) -> Result<f64>,
) -> Result<(f64, f64)> {
    let mut last = ends;
    let mut bracket = last;
    if (last[0].1 > 0.0) == (last[1].1 > 0.0) {
        let state = if last[0].1 > 0.0 {
            "unstable"
        } else {
            "stable"
        };
        return Err(Error::run(format!(
            "the flow is {state} at both {} and {}; give --find a value at which it is not",
            ends[0].0, ends[1].0
        )));
    }
    for count in 0..MOST_TRIALS {
        let [(older, before), (newer, now)] = last;
        let mut next = newer - now * (newer - older) / (now - before);
        if count > 0 && (next - newer).abs() <= PRECISION * newer.abs() {
            return Ok((next, newer));
        }
        // At the very threshold of a mode that does not oscillate, the steady flow's tangent is singular.
        next *= 1.0 + 0.5 * PRECISION;
        let is_within = (next - bracket[0].0) * (next - bracket[1].0) < 0.0;
        if !is_within {
            next = 0.5 * (bracket[0].0 + bracket[1].0);
        }
        let trial = (next, growth(next)?);
        bracket[usize::from((trial.1 > 0.0) == (bracket[1].1 > 0.0))] = trial;
        last = [last[1], trial];
        if (bracket[1].0 - bracket[0].0).abs() <= PRECISION * next.abs() {
            return Ok((next, next));
        }
    }
    Err(Error::run(format!(
        "the threshold is between {} and {}, but {MOST_TRIALS} trials did not settle it; give --find those",
        bracket[0].0, bracket[1].0
    )))
}
