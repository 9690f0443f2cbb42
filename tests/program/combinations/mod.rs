//! Seeded random cases that mix the features, judged by what must hold in any of them: exact
//! solutions, symmetry, units, bounds and totals.
//!
//! A new feature joins by a line in `parts.rs`, and one in each family that can judge it.

mod elastic;
mod families;
mod fluids;
mod parts;

use crate::support::*;
use parts::{Case, Dice, Units};

/// Draws a case of so many steps.
type Family = fn(&mut Dice, Units, usize) -> Case;

const FAMILIES: [(&str, Family); 12] = [
    ("drift", families::drift),
    ("manufactured", families::manufactured),
    ("closed box", families::closed_box),
    ("twin", families::twin),
    ("axis", families::axis),
    ("drifting drop", fluids::drift),
    ("closed fluids", fluids::closed_box),
    ("twin fluids", fluids::twin),
    ("elastic drift", elastic::drift),
    ("elastic box", elastic::closed_box),
    ("elastic twin", elastic::twin),
    ("turning", families::turning),
];

fn run(case: &Case) -> Result<Summary, String> {
    let output = Bench::new(&case.settings(), &case.script).call(&["run", "case", "--json"]);
    match serde_json::from_slice(&output.stdout) {
        Ok(summary) if output.status.success() => Ok(Summary(summary)),
        _ => Err(stderr(&output)),
    }
}

/// What is wrong with one seed's case.
fn judge(seed: u64, steps: usize) -> Result<(), String> {
    let (name, family) = FAMILIES[seed as usize % FAMILIES.len()];
    let case = family(&mut Dice::new(seed), Units::PLAIN, steps);
    let describe = |fault: String| {
        format!(
            "seed {seed}, {name}: {fault}\n{}\n{}",
            case.settings(),
            case.script
        )
    };
    println!("{}", describe("started".into()));
    let summary = run(&case).map_err(describe)?;
    let value = |summary: &Summary, name: &str| {
        let parts = ["report", "errors"].iter();
        parts
            .filter_map(|part| summary.0[part][name].as_f64())
            .next()
            .unwrap_or(f64::NAN)
    };
    for (name, allowed) in &case.zeros {
        let found = value(&summary, name);
        if found.is_nan() || found.abs() > *allowed {
            return Err(describe(format!(
                "`{name}` is {found:e}, and not within {allowed:e} of zero"
            )));
        }
    }
    if case.is_exact
        && ["ripple", "thinner", "under-resolved"]
            .iter()
            .any(|words| summary.warns(words))
    {
        return Err(describe(format!(
            "an exact flow is warned of: {}",
            summary.0["warnings"]
        )));
    }
    if case.compared.is_empty() {
        return Ok(());
    }
    let units = Units::OTHERS[seed as usize / FAMILIES.len() % Units::OTHERS.len()];
    let twin = run(&family(&mut Dice::new(seed), units, steps)).map_err(describe)?;
    let greatest = case
        .compared
        .iter()
        .map(|name| value(&summary, name).abs())
        .fold(0.0, f64::max);
    for name in &case.compared {
        let [own, theirs] = [&summary, &twin].map(|run| value(run, name));
        if (own - theirs).is_nan() || (own - theirs).abs() > case.likeness * greatest {
            return Err(describe(format!(
                "`{name}` is {own}, but {theirs} in {units:?}"
            )));
        }
    }
    Ok(())
}

fn judge_all(seeds: impl Iterator<Item = u64>, steps: usize) {
    let faults: Vec<String> = seeds.filter_map(|seed| judge(seed, steps).err()).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn short_runs_are_right() {
    judge_all(0..36, 4);
}

/// `SEEDS=0..100 cargo test --release long_runs -- --ignored`. `FAMILY` may give a part of the families'
/// names, and `STEPS` the length of each run.
#[test]
#[ignore = "takes several seconds a seed"]
fn long_runs_are_right() {
    let seeds = std::env::var("SEEDS").unwrap_or("0..50".into());
    let (first, end) = seeds.split_once("..").expect("write SEEDS=first..end");
    let steps = std::env::var("STEPS").map_or(40, |steps| steps.parse().unwrap());
    let family = std::env::var("FAMILY").unwrap_or_default();
    let is_wanted = |seed: &u64| {
        FAMILIES[*seed as usize % FAMILIES.len()]
            .0
            .contains(&family)
    };
    judge_all(
        (first.parse().unwrap()..end.parse().unwrap()).filter(is_wanted),
        steps,
    );
}
