mod automaton;
mod ids;
mod limits;
mod logic;
mod text;
