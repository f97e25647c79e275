//! Statements.

use super::*;

impl Lowerer<'_> {
    pub(super) fn statement(&mut self, node: &Syntax) -> Lowered<StmtId> {
        let kind = match node.rule {
            Rule::block | Rule::if_statement | Rule::switch_statement => {
                self.scoped(|this| this.compound(node))?
            }
            Rule::for_loop | Rule::while_loop | Rule::do_loop => self.scoped(|this| this.any_loop(node))?,
            Rule::named_label | Rule::case_label | Rule::default_label => self.labelled(node)?,
            Rule::declaration => self.declaration(node)?,
            _ => self.simple_statement(node)?,
        };
        Ok(self.tree.statements.push(Stmt { kind, span: node.span }))
    }

    fn compound(&mut self, node: &Syntax) -> Lowered<StmtKind> {
        let children = &node.children;
        Ok(match node.rule {
            Rule::if_statement => StmtKind::If {
                condition: self.condition(&children[0])?,
                then: self.statement(&children[1])?,
                otherwise: children.get(2).map(|otherwise| self.statement(otherwise)).transpose()?,
            },
            Rule::switch_statement => {
                let value = self.integer_value(&children[0])?;
                let integer = self.types.integer(self.ty(value));
                self.current_body()?.switches.extend(integer);
                let body = self.statement(&children[1])?;
                self.current_body()?.switches.pop();
                StmtKind::Switch { value, body }
            }
            _ => StmtKind::Block(children.iter().map(|child| self.statement(child)).collect::<Lowered<_>>()?),
        })
    }

    fn any_loop(&mut self, node: &Syntax) -> Lowered<StmtKind> {
        let (start, condition, step, body) = match (node.rule, node.children.as_slice()) {
            (Rule::do_loop, [body, condition]) | (Rule::while_loop, [condition, body]) => {
                (None, Some(condition), None, body)
            }
            (_, [start, condition, step, body]) => {
                (Some(start), condition.children.first(), step.children.first(), body)
            }
            _ => return unsupported(UNKNOWN_SYNTAX),
        };
        // Compilers disagree on which loop a `break` in a loop's own clauses leaves.
        let outer = self.current_body()?;
        let (loops, switches) = (std::mem::take(&mut outer.loops), std::mem::take(&mut outer.switches));
        let start =
            start.filter(|it| it.rule != Rule::empty_statement).map(|it| self.statement(it)).transpose()?;
        let condition = condition.map(|condition| self.condition(condition)).transpose()?;
        let step = step.map(|step| self.value(step)).transpose()?;
        let outer = self.current_body()?;
        (outer.loops, outer.switches) = (loops + 1, switches);
        let body = self.statement(body)?;
        self.current_body()?.loops = loops;
        Ok(StmtKind::Loop(Loop { start, condition, step, body, body_first: node.rule == Rule::do_loop }))
    }

    fn labelled(&mut self, node: &Syntax) -> Lowered<StmtKind> {
        let name = self.word(node.token);
        let function = self.current_body()?;
        let label = match (node.rule, function.switches.last().copied()) {
            (Rule::named_label, _) if function.labels.insert(name) => Label::Named(name.into()),
            (Rule::named_label, _) => {
                return unsupported("a label that is defined twice");
            }
            (_, None) => return unsupported("a label outside any `switch`"),
            (Rule::default_label, _) => Label::Default,
            (_, Some(integer)) => {
                let values = &node.children[0].children;
                let mut bound = |node: &Syntax| require(integer.wrap(self.constant(node)?), "a huge `case`");
                Label::Case(bound(&values[0])?..=bound(&values[values.len() - 1])?)
            }
        };
        let body = match node.children.last().filter(|child| child.rule != Rule::case_values) {
            Some(body) => self.statement(body)?,
            None => {
                let span = Span { start: node.span.end, end: node.span.end };
                self.tree.statements.push(Stmt { kind: StmtKind::Empty, span })
            }
        };
        Ok(StmtKind::Labelled { label, body })
    }

    fn simple_statement(&mut self, node: &Syntax) -> Lowered<StmtKind> {
        let body = self.current_body()?;
        let (function, in_loop, in_switch) = (body.function, body.loops > 0, !body.switches.is_empty());
        Ok(match (node.rule, node.children.first()) {
            (Rule::expression_statement, Some(value)) => StmtKind::Expr(self.value(value)?),
            (Rule::empty_statement, _) => StmtKind::Empty,
            (Rule::assertion, _) => {
                StmtKind::Declare { specifiers: Span::of(node.token), declarators: Vec::new() }
            }
            (Rule::break_statement, _) if in_loop || in_switch => StmtKind::Break,
            (Rule::continue_statement, _) if in_loop => StmtKind::Continue,
            (Rule::break_statement | Rule::continue_statement, _) => {
                return unsupported("a jump out of no loop's body");
            }
            (Rule::return_statement, None) => StmtKind::Return(None),
            (Rule::return_statement, Some(value)) => {
                let result = self.types.signature(self.tree.functions[function].ty).map(|it| it.result);
                let value = self.value(value)?;
                StmtKind::Return(Some(self.convert(value, require(result, UNKNOWN_SYNTAX)?)?))
            }
            (Rule::goto_statement, Some(label)) if label.span.start == node.token + 1 => {
                body.jumps.push(label.token);
                StmtKind::Goto(self.word(label.token).into())
            }
            (Rule::goto_statement, Some(address)) => StmtKind::ComputedGoto(self.condition(address)?),
            (Rule::asm, _) => return unsupported("an `asm` statement"),
            (Rule::local_labels, _) => return unsupported("a local label"),
            _ => return unsupported(UNKNOWN_SYNTAX),
        })
    }

    /// GNU's `({ ... })`.
    pub(super) fn statement_expression(&mut self, node: &Syntax) -> Lowered<ExprId> {
        self.current_body()?;
        let block = self.statement(&node.children[0])?;
        let kind = |statement: StmtId| &self.tree.statements[statement].kind;
        let last = if let StmtKind::Block(all) = kind(block) { all.last().copied() } else { None };
        let mut unlabelled = last;
        while let Some(&StmtKind::Labelled { body, .. }) = unlabelled.map(kind) {
            unlabelled = Some(body);
        }
        let ty = match unlabelled.map(kind) {
            Some(&StmtKind::Expr(value)) if unlabelled == last => self.ty(value),
            Some(StmtKind::Expr(_)) => {
                return unsupported("a label on the value of a statement expression");
            }
            _ => self.types.plain(TypeKind::Void),
        };
        Ok(self.add(ExprKind::Statements(block), ty, node.span))
    }
}
