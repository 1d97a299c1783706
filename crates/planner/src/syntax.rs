//! What can be told of an expression from its form alone, and small ways to build one.

use startwig_xquery::Span;
use startwig_xquery::ast::{
    Axis, ChildFocus, Clause, Expr, ExprKind, Function, ItemType, Module, SequenceType, Step, VarId,
};
use startwig_xquery::{Atomic, AtomicType};

/// The top-level expressions of a module.
pub(crate) fn expressions(module: &Module) -> impl Iterator<Item = &Expr> {
    let globals = module.globals.iter().filter_map(|global| global.value.as_ref());
    let functions = module.functions.iter().map(|function| &function.body);
    let context = module.context.iter().filter_map(|context| context.value.as_ref());
    globals.chain(functions).chain(context).chain([&module.body])
}

pub(crate) fn expressions_mut(module: &mut Module) -> impl Iterator<Item = &mut Expr> {
    let globals = module.globals.iter_mut().filter_map(|global| global.value.as_mut());
    let functions = module.functions.iter_mut().map(|function| &mut function.body);
    let context = module.context.iter_mut().filter_map(|context| context.value.as_mut());
    globals.chain(functions).chain(context).chain([&mut module.body])
}

/// Whether `expr` or anything in it passes `test`.
pub(crate) fn contains(expr: &Expr, test: &mut impl FnMut(&Expr) -> bool) -> bool {
    let mut found = test(expr);
    expr.for_each_child(|child, _| found = found || contains(child, test));
    found
}

/// Like [`contains`], among the expressions that share the focus of `expr`.
fn contains_in_focus(expr: &Expr, test: fn(&ExprKind) -> bool) -> bool {
    let mut found = test(&expr.kind);
    expr.for_each_child(|child, focus| {
        found = found || (focus == ChildFocus::Same && contains_in_focus(child, test));
    });
    found
}

pub(crate) fn uses_position(expr: &Expr) -> bool {
    contains_in_focus(expr, |kind| {
        matches!(kind, ExprKind::Call { function: Function::Position | Function::Last, .. })
    })
}

pub(crate) fn uses_focus(expr: &Expr) -> bool {
    uses_position(expr)
        || contains_in_focus(expr, |kind| matches!(kind, ExprKind::ContextItem | ExprKind::Root))
}

/// Whether evaluating it twice could give different nodes.
pub(crate) fn may_construct(expr: &Expr, module: &Module) -> bool {
    use ExprKind::*;
    use Function::{AnalyzeString, JsonToXml, ParseXml, ParseXmlFragment};
    contains(expr, &mut |expr| match &expr.kind {
        Element(_) | Attribute { .. } | Document(_) | Text(_) | Comment(_) => true,
        ProcessingInstruction { .. } | Namespace { .. } => true,
        UserCall { .. } => as_conversion(expr, module).is_none(),
        Call { function, .. } => {
            matches!(function, AnalyzeString | JsonToXml | ParseXml | ParseXmlFragment)
        }
        _ => false,
    })
}

/// The argument and type of a call that does nothing but apply the function conversion rules.
pub(crate) fn as_conversion<'e, 'm>(
    expr: &'e Expr,
    module: &'m Module,
) -> Option<(&'e Expr, &'m SequenceType)> {
    let ExprKind::UserCall { function, arguments } = &expr.kind else { return None };
    let function = module.functions.get(*function)?;
    let ([parameter], [argument]) = (&function.parameters[..], &arguments[..]) else { return None };
    let is_identity = function.body.kind == ExprKind::Variable(parameter.variable);
    let target = parameter.declared_type.as_ref()?;
    (is_identity && function.return_type.is_none()).then_some((argument, target))
}

/// What all the items of an expression are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// At most one boolean.
    Boolean,
    Nodes,
    Atomic,
    Unknown,
}

pub(crate) fn shape(expr: &Expr, module: &Module) -> Shape {
    use ExprKind::*;
    use Function as F;
    if let Some((_, target)) = as_conversion(expr, module) {
        return match target.item {
            ItemType::Atomic(AtomicType::Boolean) if !target.occurrence.allows(2) => Shape::Boolean,
            ItemType::Atomic(_) => Shape::Atomic,
            ItemType::Node(_) => Shape::Nodes,
            ItemType::Any => Shape::Unknown,
        };
    }
    match &expr.kind {
        And(_) | Or(_) | GeneralCompare { .. } | ValueCompare { .. } | NodeCompare { .. } => {
            Shape::Boolean
        }
        Quantified { .. } | Castable(_) | InstanceOf { .. } | Literal(Atomic::Boolean(_)) => {
            Shape::Boolean
        }
        Literal(_) | Range { .. } | Arithmetic { .. } | Unary { .. } | Cast(_) => Shape::Atomic,
        Root | Set { .. } => Shape::Nodes,
        Path { steps, .. } => match steps.last() {
            Some(Step::Expr(last)) => several(shape(last, module)),
            _ => Shape::Nodes,
        },
        Filter { base, .. } => shape(base, module),
        Flwor { clauses, body } if clauses.iter().all(|c| matches!(c, Clause::Let { .. })) => {
            shape(body, module)
        }
        Flwor { body, .. } | SimpleMap { body, .. } => several(shape(body, module)),
        Call { function, .. } => match function {
            F::True | F::False | F::Boolean | F::Not | F::Empty | F::Exists | F::DeepEqual => {
                Shape::Boolean
            }
            F::Contains | F::StartsWith | F::EndsWith | F::Matches | F::ContainsToken | F::Lang => {
                Shape::Boolean
            }
            F::String | F::Data | F::Name | F::LocalName | F::NamespaceUri | F::Number => {
                Shape::Atomic
            }
            F::Concat | F::StringJoin | F::Substring | F::StringLength | F::NormalizeSpace => {
                Shape::Atomic
            }
            F::UpperCase | F::LowerCase | F::Translate | F::Replace | F::Tokenize => Shape::Atomic,
            F::SubstringBefore | F::SubstringAfter | F::DistinctValues => Shape::Atomic,
            F::Count | F::Sum | F::Avg | F::Min | F::Max => Shape::Atomic,
            F::Root | F::Doc | F::Collection => Shape::Nodes,
            _ => Shape::Unknown,
        },
        _ => Shape::Unknown,
    }
}

fn several(shape: Shape) -> Shape {
    if shape == Shape::Boolean { Shape::Atomic } else { shape }
}

/// Whether a predicate holds of an item whatever its position.
pub(crate) fn is_plain_predicate(predicate: &Expr, module: &Module) -> bool {
    matches!(shape(predicate, module), Shape::Boolean | Shape::Nodes) && !uses_position(predicate)
}

/// Whether the steps lead from a node only into its own subtree, or end in atomic values.
pub(crate) fn stays_below(steps: &[Step], module: &Module) -> bool {
    steps.iter().enumerate().all(|(index, step)| match step {
        Step::Axis { axis, .. } => is_downward(*axis),
        Step::Expr(last) => {
            let is_atomic = matches!(shape(last, module), Shape::Atomic | Shape::Boolean);
            index + 1 == steps.len() && is_atomic && !uses_position(last)
        }
    })
}

pub(crate) fn is_downward(axis: Axis) -> bool {
    use Axis::{Attribute, Child, Descendant, DescendantOrSelf, Itself};
    matches!(axis, Child | Attribute | Descendant | DescendantOrSelf | Itself)
}

/// A copy of `expr` that takes its context item from a variable.
pub(crate) fn with_context(expr: &Expr, context: VarId) -> Expr {
    fn replace(expr: &mut Expr, context: VarId) {
        match expr.kind {
            ExprKind::ContextItem => expr.kind = ExprKind::Variable(context),
            // `$context/(/)` keeps the errors that `/` raises outside a document.
            ExprKind::Root => {
                *expr = path(variable(context, expr.span), vec![Step::Expr(expr.clone())]);
            }
            _ => expr.for_each_child_mut(|child, focus| {
                if focus == ChildFocus::Same {
                    replace(child, context);
                }
            }),
        }
    }
    let mut copy = expr.clone();
    replace(&mut copy, context);
    copy
}

/// The operands of `and`, however they nest.
pub(crate) fn conjuncts(expr: Expr) -> Vec<Expr> {
    match expr.kind {
        ExprKind::And(parts) => parts.into_iter().flat_map(conjuncts).collect(),
        _ => vec![expr],
    }
}

pub(crate) fn is_empty_sequence(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Sequence(items) if items.is_empty())
}

pub(crate) fn variable(variable: VarId, span: Span) -> Expr {
    Expr::new(ExprKind::Variable(variable), span)
}

pub(crate) fn call(function: Function, argument: Expr) -> Expr {
    let span = argument.span;
    Expr::new(ExprKind::Call { function, arguments: vec![argument] }, span)
}

pub(crate) fn path(start: Expr, steps: Vec<Step>) -> Expr {
    let span = start.span;
    match steps.is_empty() {
        true => start,
        false => Expr::new(ExprKind::Path { start: Box::new(start), steps }, span),
    }
}

pub(crate) fn flwor(clauses: Vec<Clause>, body: Expr, span: Span) -> Expr {
    match clauses.is_empty() {
        true => body,
        false => Expr::new(ExprKind::Flwor { clauses, body: Box::new(body) }, span),
    }
}

pub(crate) fn for_clause(variable: VarId, input: Expr) -> Clause {
    Clause::For { variable, declared_type: None, allowing_empty: false, position: None, input }
}

pub(crate) fn let_clause(variable: VarId, value: Expr) -> Clause {
    Clause::Let { variable, declared_type: None, value }
}

/// Visits the source and the parent of each `Rows` clause.
pub(crate) fn for_each_rows_clause(
    module: &mut Module,
    visit: &mut impl FnMut(&mut usize, &mut Option<VarId>),
) {
    fn walk(expr: &mut Expr, visit: &mut impl FnMut(&mut usize, &mut Option<VarId>)) {
        if let ExprKind::Flwor { clauses, .. } = &mut expr.kind {
            for clause in clauses {
                if let Clause::Rows { source, parent, .. } = clause {
                    visit(source, parent);
                }
            }
        }
        expr.for_each_child_mut(|child, _| walk(child, visit));
    }
    expressions_mut(module).for_each(|expr| walk(expr, visit));
}
