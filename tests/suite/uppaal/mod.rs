mod data;
mod errors;
mod inclusion;
mod steps;
mod troubles;
