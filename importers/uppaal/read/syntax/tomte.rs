//! What Tomte's dialect adds to UPPAAL's syntax.

use super::{Declaration, Expr, Parser};
use crate::text::Result;

impl Parser<'_> {
    /// The numbers in `constants = 0, 1;`, and the other declarations.
    pub(in crate::importers::uppaal::read) fn tomte_declarations(&mut self) -> Result<(Vec<Expr>, Vec<Declaration>)> {
        let (mut constants, mut declarations) = (Vec::new(), Vec::new());
        while !self.is_at_end() {
            if self.peek(0).text == "constants" && self.peek(1).text == "=" {
                self.advance();
                self.advance();
                constants.extend(self.list_until(";", Self::expression)?);
            } else {
                declarations.extend(self.outer_declaration()?);
            }
        }
        Ok((constants, declarations))
    }

    /// A synchronisation label, which may end in a semicolon.
    pub(in crate::importers::uppaal::read) fn call(&mut self) -> Result<Expr> {
        let call = self.postfix()?;
        self.eat(";");
        Ok(call)
    }

    /// Assignments, with semicolons or commas between them.
    pub(in crate::importers::uppaal::read) fn statements(&mut self) -> Result<Vec<Expr>> {
        let mut statements = Vec::new();
        while !self.is_at_end() {
            if !self.eat(";") {
                statements.extend(self.separated(",", Self::expression)?);
                if !self.is_at_end() {
                    self.expect(";")?;
                }
            }
        }
        Ok(statements)
    }
}
