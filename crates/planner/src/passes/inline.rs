//! Rewrites of the syntax tree that let patterns be found across constants and function calls.

use startwig_xquery::ast::{
    Expr, ExprKind, ItemType, Module, Occurrence, Parameter, SequenceType, UserFunction, VarId,
};
use startwig_xquery::{QName, Span};

use crate::syntax::{
    as_conversion, contains, expressions_mut, flwor, let_clause, uses_focus, variable,
};

/// Functions of more expressions than this, after their own calls are inlined, stay calls.
const LARGEST_INLINED: usize = 300;

fn replace_bottom_up(expr: &mut Expr, replace: &mut impl FnMut(&mut Expr)) {
    expr.for_each_child_mut(|child, _| replace_bottom_up(child, replace));
    replace(expr);
}

/// Writes the value of each global that is a literal where the variable stands.
pub(crate) fn inline_constants(module: &mut Module) {
    let mut constants = Vec::new();
    for global in module.globals.iter_mut().filter(|global| !global.external) {
        let Some(value) = &global.value else { continue };
        let items = match &value.kind {
            ExprKind::Sequence(items) => &items[..],
            _ => std::slice::from_ref(value),
        };
        let fits = |item: &Expr| match (&item.kind, global.declared_type.as_ref().map(|t| &t.item))
        {
            (ExprKind::Literal(_), None | Some(ItemType::Any)) => true,
            (ExprKind::Literal(value), Some(ItemType::Atomic(target))) => {
                value.atomic_type().is_a(*target)
            }
            _ => false,
        };
        if items.iter().all(fits)
            && global.declared_type.iter().all(|t| t.occurrence.allows(items.len()))
        {
            constants.extend((items.len() == 1).then(|| (global.variable, value.kind.clone())));
            global.declared_type = None;
        }
    }
    for expr in expressions_mut(module) {
        replace_bottom_up(expr, &mut |expr| {
            let found = constants.iter().find(|(name, _)| expr.kind == ExprKind::Variable(*name));
            if let Some((_, literal)) = found {
                expr.kind = literal.clone();
            }
        });
    }
}

/// Replaces calls of small functions that do not recurse by `let` clauses and the body.
pub(crate) fn inline_functions(module: &mut Module) {
    let declared = module.functions.len();
    let mut is_inlined = vec![false; declared];
    // A function is ready once all that it calls are gone from its body.
    while let Some(ready) =
        (0..declared).find(|&index| !is_inlined[index] && can_inline(index, module))
    {
        is_inlined[ready] = true;
        let UserFunction { name, parameters, return_type, body } = module.functions[ready].clone();
        let mut converter = |target: &Option<SequenceType>, like| {
            add_conversion(module, &name, target.as_ref()?, like)
        };
        let conversions: Vec<_> =
            parameters.iter().map(|p| converter(&p.declared_type, Some(p.variable))).collect();
        let body = converted(body, converter(&return_type, None));
        for expr in expressions_mut(module) {
            replace_bottom_up(expr, &mut |expr| {
                if let ExprKind::UserCall { function, arguments } = &mut expr.kind
                    && *function == ready
                {
                    let bound = parameters.iter().zip(&conversions).zip(std::mem::take(arguments));
                    let lets = bound.map(|((p, conversion), value)| {
                        let_clause(p.variable, converted(value, *conversion))
                    });
                    *expr = flwor(lets.collect(), body.clone(), expr.span);
                }
            });
        }
    }
}

fn can_inline(index: usize, module: &Module) -> bool {
    let body = &module.functions[index].body;
    let mut size = 0;
    !uses_focus(body)
        && !contains(body, &mut |expr| {
            size += 1;
            let is_call = matches!(expr.kind, ExprKind::UserCall { .. });
            size > LARGEST_INLINED || (is_call && as_conversion(expr, module).is_none())
        })
}

/// Adds a function that only applies the conversion rules, which no operator of XQuery does.
fn add_conversion(
    module: &mut Module,
    name: &QName,
    target: &SequenceType,
    like: Option<VarId>,
) -> Option<usize> {
    (target.item != ItemType::Any || target.occurrence != Occurrence::ZeroOrMore).then_some(())?;
    let label = like.map_or("result".into(), |like| module.variables[like.0].local.clone());
    let value = module.fresh_variable(&label);
    module.functions.push(UserFunction {
        name: name.clone(),
        parameters: vec![Parameter { variable: value, declared_type: Some(target.clone()) }],
        return_type: None,
        body: variable(value, Span::default()),
    });
    Some(module.functions.len() - 1)
}

fn converted(value: Expr, conversion: Option<usize>) -> Expr {
    let span = value.span;
    match conversion {
        Some(function) => Expr::new(ExprKind::UserCall { function, arguments: vec![value] }, span),
        None => value,
    }
}
