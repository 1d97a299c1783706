//! What an expression depends on, worked out on first need.
//!
//! The planner rewrites trees after parsing, so none of this can be stored in them.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::Evaluator;
use crate::ast::{ChildFocus, Clause, Expr, ExprKind, Function, Module, Step, VarId};

#[derive(Default)]
pub(super) struct Facts {
    /// It uses `.`, other than through a leading `/`.
    pub(super) uses_item: bool,
    pub(super) uses_root: bool,
    pub(super) uses_position: bool,
    pub(super) uses_size: bool,
    /// It may make new nodes, so that evaluating it twice differs from keeping its value.
    pub(super) constructs: bool,
    /// The variables that it uses but does not bind.
    pub(super) variables: Vec<VarId>,
}

/// By the address of the expression, which is stable while the module is borrowed.
#[derive(Default)]
pub(super) struct FactsCache(RefCell<HashMap<*const Expr, Rc<Facts>>>);

impl Facts {
    pub(super) fn uses_focus(&self) -> bool {
        self.uses_item || self.uses_root || self.uses_position || self.uses_size
    }
}

struct Analysis<'q> {
    module: &'q Module,
    facts: Facts,
    bound: Vec<VarId>,
    functions_seen: HashSet<usize>,
    functions_to_see: Vec<&'q Expr>,
}

impl Analysis<'_> {
    fn uses(&mut self, variable: VarId) {
        if !self.bound.contains(&variable) && !self.facts.variables.contains(&variable) {
            self.facts.variables.push(variable);
        }
    }

    fn visit(&mut self, expr: &Expr, in_focus: bool) {
        use ExprKind as K;
        let outer = self.bound.len();
        match &expr.kind {
            K::Variable(variable) => self.uses(*variable),
            K::ContextItem => self.facts.uses_item |= in_focus,
            K::Root => self.facts.uses_root |= in_focus,
            K::Call { function: Function::Position, .. } => self.facts.uses_position |= in_focus,
            K::Call { function: Function::Last, .. } => self.facts.uses_size |= in_focus,
            K::UserCall { function, .. } if self.functions_seen.insert(*function) => {
                self.functions_to_see.extend(self.module.functions.get(*function).map(|f| &f.body));
            }
            K::Flwor { clauses, body } => {
                clauses.iter().for_each(|clause| self.visit_clause(clause, in_focus));
                self.visit(body, in_focus);
                return self.bound.truncate(outer);
            }
            K::Quantified { variable, input, test, .. } => {
                self.visit(input, in_focus);
                return self.visit_binding(&[*variable], test, in_focus);
            }
            K::Typeswitch { operand, cases } => {
                self.visit(operand, in_focus);
                return cases
                    .iter()
                    .for_each(|c| self.visit_binding(c.variable.as_slice(), &c.body, in_focus));
            }
            K::Try { body, catches } => {
                self.visit(body, in_focus);
                return catches
                    .iter()
                    .for_each(|c| self.visit_binding(&c.variables, &c.body, in_focus));
            }
            K::Call { function, .. } => {
                use Function::{AnalyzeString, JsonToXml, ParseXml, ParseXmlFragment};
                self.facts.constructs |=
                    matches!(function, AnalyzeString | JsonToXml | ParseXml | ParseXmlFragment);
            }
            _ => self.facts.constructs |= is_constructor(expr),
        }
        expr.for_each_child(|child, focus| {
            self.visit(child, in_focus && focus == ChildFocus::Same)
        });
    }

    fn visit_binding(&mut self, variables: &[VarId], body: &Expr, in_focus: bool) {
        self.bound.extend(variables);
        self.visit(body, in_focus);
        self.bound.truncate(self.bound.len() - variables.len());
    }

    fn visit_clause(&mut self, clause: &Clause, in_focus: bool) {
        clause.for_each_child(|child| self.visit(child, in_focus));
        if let Clause::Rows { parent: Some(parent), .. } = clause {
            self.uses(*parent);
        }
        clause.for_each_binding(|variable| self.bound.push(variable));
    }
}

fn analyze(module: &Module, expr: &Expr) -> Facts {
    let mut analysis = Analysis {
        module,
        facts: Facts::default(),
        bound: Vec::new(),
        functions_seen: HashSet::default(),
        functions_to_see: Vec::new(),
    };
    analysis.visit(expr, true);
    // A function's body sees no local of its caller: only what it constructs matters.
    let variables = std::mem::take(&mut analysis.facts.variables);
    while let Some(body) = analysis.functions_to_see.pop() {
        analysis.visit(body, false);
    }
    Facts { variables, ..analysis.facts }
}

impl Evaluator<'_> {
    pub(super) fn facts(&self, expr: &Expr) -> Rc<Facts> {
        let mut cache = self.facts.0.borrow_mut();
        cache.entry(expr).or_insert_with(|| self.uncached_facts(expr)).clone()
    }

    /// For an expression that is not part of the module, and so has no lasting address.
    pub(super) fn uncached_facts(&self, expr: &Expr) -> Rc<Facts> {
        Rc::new(analyze(self.module, expr))
    }

    /// Whether a predicate's outcome depends on the item alone, and not on where it stands.
    pub(super) fn ignores_position(&self, predicate: &Expr) -> bool {
        is_never_numeric(predicate) && {
            let facts = self.facts(predicate);
            !facts.uses_position && !facts.uses_size
        }
    }
}

pub(super) fn is_constructor(expr: &Expr) -> bool {
    use ExprKind as K;
    matches!(expr.kind, K::Element(_) | K::Attribute { .. } | K::Document(_) | K::Text(_))
        || matches!(
            expr.kind,
            K::Comment(_) | K::ProcessingInstruction { .. } | K::Namespace { .. }
        )
}

/// Whether the form of a predicate shows that it is a condition, and not a position.
pub(super) fn is_never_numeric(expr: &Expr) -> bool {
    use {ExprKind as K, Function as F};
    match &expr.kind {
        K::And(_) | K::Or(_) | K::Quantified { .. } | K::Set { .. } => true,
        K::GeneralCompare { .. } | K::ValueCompare { .. } | K::NodeCompare { .. } => true,
        K::InstanceOf { .. } | K::Castable(_) => true,
        K::Path { steps, .. } => matches!(steps.last(), Some(Step::Axis { .. })),
        K::Filter { base, .. } => is_never_numeric(base),
        K::Call { function, .. } => {
            matches!(function, F::Not | F::Boolean | F::Exists | F::Empty | F::True | F::False)
                || matches!(function, F::Contains | F::StartsWith | F::EndsWith | F::Matches)
                || matches!(function, F::ContainsToken | F::DeepEqual | F::Lang | F::HasChildren)
                || matches!(function, F::String | F::NormalizeSpace)
        }
        _ => false,
    }
}

/// The operands of `and`, or else the condition itself.
pub(super) fn conjuncts(condition: &Expr) -> &[Expr] {
    match &condition.kind {
        ExprKind::And(operands) => operands,
        _ => std::slice::from_ref(condition),
    }
}
