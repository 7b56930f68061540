//! All tests that use the library or the binary as a user would. They are one program, so that they link only once.

mod assumptions;
mod certificates;
mod command_line;
mod duet;
mod families;
mod files;
mod foada;
mod generated;
mod manual;
mod methods;
mod notation;
mod register;
mod samples;
mod support;
mod uppaal;
