mod code;
mod data;
mod errors;
mod grammar;
mod inclusion;
mod steps;
mod troubles;
mod versions;
