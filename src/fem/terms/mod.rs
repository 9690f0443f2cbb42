//! The terms of the weak form, one to a file. Each adds to the matrix or the right-hand side of one piece, for the nodes
//! of that piece's own cell: u, then v, then p.

pub mod applied;
pub mod bulk;
pub mod convection;
pub mod ghost;
pub mod nitsche;
pub mod open;
pub mod seam;
pub mod stokes;
