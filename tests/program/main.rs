//! The program, tested as users run it.

mod accuracy;
mod commands;
mod docs;
mod free_bodies;
mod geometry;
mod limits;
mod refusals;
mod scalars;
mod scripts;
mod support;
mod survival;
