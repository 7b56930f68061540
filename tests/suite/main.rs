//! All tests that use the library or the binary as a user would. They are one program, so that they link only once.

mod assumptions;
mod certificates;
mod command_line;
mod dialects;
mod duet;
mod families;
mod files;
mod foada;
mod hints;
mod layers;
mod manual;
mod methods;
mod notation;
#[cfg(target_os = "linux")]
mod outputs;
mod program;
mod protocols;
mod register;
mod report;
mod samples;
#[cfg(target_os = "linux")]
mod signals;
mod support;
mod uppaal;
mod verifyta;
