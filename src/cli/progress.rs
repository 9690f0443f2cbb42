//! A progress bar on a terminal, and plain lines anywhere else.

use super::note;
use crate::error::rounded;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::time::{Duration, Instant};

const TICKS: f64 = 10_000.0;
const LINE_EVERY: Duration = Duration::from_secs(30);

pub struct Progress {
    bar: ProgressBar,
    /// The simulated times at which this process started and is to end.
    span: [f64; 2],
    started: Instant,
    /// When the last plain line was written, and the tenths done by then.
    last_line: (Instant, u64),
    warnings_shown: usize,
}

impl Progress {
    pub fn new(from: f64, end: f64) -> Self {
        let style = ProgressStyle::with_template(if end > 0.0 {
            "{bar:30} {percent:>3}%  {msg}"
        } else {
            "{spinner} finding the steady flow, {elapsed}"
        });
        let bar = ProgressBar::new(TICKS as u64)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        if end == 0.0 && !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Self {
            bar,
            span: [from, end],
            started: Instant::now(),
            last_line: (Instant::now(), 0),
            warnings_shown: 0,
        }
    }

    pub fn update(&mut self, t: f64, steps: u64) {
        let [from, end] = self.span;
        let tenths = (10.0 * t / end) as u64;
        let waited = self.last_line.0.elapsed();
        let line_due = waited > LINE_EVERY
            || (tenths > self.last_line.1 && (waited.as_secs() >= 1 || self.last_line.1 == 0));
        if t <= from || t >= end || (self.bar.is_hidden() && !line_due) {
            return;
        }
        let left = Duration::try_from_secs_f64(
            self.started.elapsed().as_secs_f64() * (end - t) / (t - from),
        )
        .unwrap_or_default();
        let text = format!(
            "t = {} of {}, step {steps}, {} left",
            rounded(t, 4),
            rounded(end, 6),
            HumanDuration(left)
        );
        if self.bar.is_hidden() {
            note(&format!("{:3.0}%  {text}", 100.0 * t / end));
            self.last_line = (Instant::now(), tenths);
        }
        self.bar.set_position((TICKS * t / end) as u64);
        self.bar.set_message(text);
    }

    /// Shows those that are new.
    pub fn warn(&mut self, warnings: &[&str]) {
        warnings
            .iter()
            .skip(self.warnings_shown)
            .for_each(|warning| self.bar.suspend(|| note(&format!("warning: {warning}"))));
        self.warnings_shown = warnings.len();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
