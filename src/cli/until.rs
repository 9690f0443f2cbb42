//! `time.until`: whether a monitor repeats or stays. It reads the record alone, so a resumed run stops
//! where an unbroken one does.

use crate::case::Until;
use crate::error::Result;
use crate::measure::Series;
use crate::output::Record;
use crate::problem::index_of;

/// It is looked at after so many steps at a time.
const STRIDE: usize = 8;

pub fn check(until: &Until, monitors: &[String]) -> Result<()> {
    index_of("monitor", until.parts().0, monitors).map(drop)
}

pub fn is_met(until: &Until, monitors: &[String], record: &Record) -> bool {
    record.rows.len().is_multiple_of(STRIDE) && holds(until, monitors, record)
}

/// At any step.
pub fn holds(until: &Until, monitors: &[String], record: &Record) -> bool {
    let (name, share) = until.parts();
    let column = monitors.iter().position(|own| own == name);
    let Some(column) = column else {
        return false;
    };
    let series: Series = record
        .rows
        .iter()
        .map(|(t, row)| (*t, row[column]))
        .collect();
    match until {
        Until::Periodic(..) => series.repeats(share),
        Until::Settled(..) => series.stays(share),
    }
}

/// The warning of a run that has reached its end.
pub fn shortfall(until: &Until) -> String {
    let (name, share) = until.parts();
    let deed = match until {
        Until::Periodic(..) => "repeat",
        Until::Settled(..) => "settle",
    };
    format!(
        "`{name}` did not {deed} to {share:e} before `time.end`; go on with --resume and a later end"
    )
}
