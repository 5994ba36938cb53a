//! The syntax tree. It is faithful to the text, except that parentheses leave no node and the
//! spellings of an operator become one. Chains are lists, so a tree is only as deep as its
//! nesting. Equality ignores spans.

use crate::Span;

/// A part of the tree with the place that it came from.
#[derive(Clone, Debug)]
pub struct Spanned<T> {
    /// The part itself.
    pub kind: T,
    /// Its place in the text.
    pub span: Span,
}

impl<T: PartialEq> PartialEq for Spanned<T> {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

/// An expression.
pub type Expr = Spanned<ExprKind>;

/// The forms of expression.
#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// `null`
    Null,
    /// `true`
    Bool(bool),
    /// `58`, `58L`, `0x2a`
    Int(i64),
    /// `6.25`, `4e2`, `8d`
    Float(f64),
    /// `'text'`
    Text(String),
    /// `{1, 2}`
    List(Vec<Expr>),
    /// `{a: 1}`
    Map(Vec<(Expr, Expr)>),
    /// `#name`
    Variable(String),
    /// `#name(1)`
    Function(String, Vec<Expr>),
    /// `@name`
    Service(String),
    /// `T(com.acme.Role)`
    Type(String),
    /// `#doc.tags[0]`. Without a start, as in `principal.id`, the first step reads the root or
    /// the current element.
    Path(Option<Box<Expr>>, Vec<Step>),
    /// `!a`, `-a`, `+a`
    Prefix(PrefixOp, Box<Expr>),
    /// `a and b and c`
    Logic(LogicOp, Vec<Expr>),
    /// `a == b`, `a matches b`
    Relation(RelationOp, Box<[Expr; 2]>),
    /// `a + b - c`, with operators of one precedence.
    Arithmetic(Box<Expr>, Vec<(ArithmeticOp, Expr)>),
    /// `a ?: b ?: c`
    Elvis(Vec<Expr>),
    /// `a ? b : c`
    Conditional(Box<[Expr; 3]>),
}

impl Expr {
    /// The name, if this is one bare word. Such a word is a key in `{word: 1}` and `map[word]`.
    pub fn bare_word(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Path(None, steps) => match steps.as_slice() {
                [Step { kind: Access { action: Action::Property(name), .. }, .. }] => Some(name),
                _ => None,
            },
            _ => None,
        }
    }
}

/// One step of a path.
pub type Step = Spanned<Access>;

/// What a step does, and whether it tolerates null.
#[derive(Clone, Debug, PartialEq)]
pub struct Access {
    /// Whether the step follows `?.`.
    pub null_safe: bool,
    /// What it does.
    pub action: Action,
}

/// The forms of step.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// `.name`
    Property(String),
    /// `.name(1)`
    Method(String, Vec<Expr>),
    /// `[0]`
    Index(Box<Expr>),
    /// `.?[…]`, `.^[…]`, `.$[…]`, `.![…]`
    Each(EachOp, Box<Expr>),
}

macro_rules! operators {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $symbol:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $(#[doc = concat!("`", $symbol, "`")] $variant,)*
        }

        impl $name {
            /// The usual spelling.
            pub fn symbol(self) -> &'static str {
                match self {
                    $(Self::$variant => $symbol,)*
                }
            }
        }
    };
}

operators! {
    /// The steps that visit each element.
    EachOp { Select = "?[", First = "^[", Last = "$[", Project = "![", }
}

operators! {
    /// The operators that stand before one operand.
    PrefixOp { Not = "!", Minus = "-", Plus = "+", }
}

operators! {
    /// The operators that stop at the first operand that decides.
    LogicOp { And = "and", Or = "or", }
}

operators! {
    /// The comparisons.
    CompareOp { Eq = "==", Ne = "!=", Lt = "<", Le = "<=", Gt = ">", Ge = ">=", }
}

operators! {
    /// The operators on numbers.
    ArithmeticOp { Add = "+", Subtract = "-", Multiply = "*", Divide = "/", Remainder = "%", Power = "^", }
}

/// The operators that relate two values. They do not chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RelationOp {
    /// `==`, `<` and their kin.
    Compare(CompareOp),
    /// `matches`
    Matches,
    /// `between`
    Between,
    /// `instanceof`
    InstanceOf,
}

impl RelationOp {
    /// The usual spelling.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Compare(op) => op.symbol(),
            Self::Matches => "matches",
            Self::Between => "between",
            Self::InstanceOf => "instanceof",
        }
    }
}

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precedence {
    Conditional,
    Elvis,
    Or,
    And,
    Relation,
    Additive,
    Multiplicative,
    Power,
    Prefix,
    Path,
    Atom,
}

impl LogicOp {
    pub(crate) fn precedence(self) -> Precedence {
        match self {
            Self::And => Precedence::And,
            Self::Or => Precedence::Or,
        }
    }
}

impl ArithmeticOp {
    pub(crate) fn precedence(self) -> Precedence {
        match self {
            Self::Add | Self::Subtract => Precedence::Additive,
            Self::Multiply | Self::Divide | Self::Remainder => Precedence::Multiplicative,
            Self::Power => Precedence::Power,
        }
    }
}
