mod automaton;
mod check;
mod ids;
mod limits;
mod logic;
mod solver;
mod text;
