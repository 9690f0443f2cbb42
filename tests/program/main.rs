//! The program, tested as users run it.

mod accuracy;
mod commands;
mod conduction;
mod docs;
mod drawings;
mod free_bodies;
mod geometry;
mod grids;
mod laws;
mod limits;
mod mechanisms;
mod records;
mod refusals;
mod scalars;
mod scripts;
mod steps;
mod support;
mod survival;
mod thin_walls;
