//! Selection and projection. The caller evaluates the body, so that it may await it.

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::EachOp;

use super::collection::{BUILT_SIZE, SLOT_SIZE};
use super::search::Search;
use super::wrong_type;
use crate::error::Result;
use crate::language::{Budget, Entries, Items, Map, Record, Repr, Value, View, too_deep_data};

/// What is wanted of the result. Anything but its value needs no list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    Value,
    Size,
    IsEmpty,
    Contains,
}

impl Goal {
    /// For a method that is called on the result.
    pub fn of(op: EachOp, method: Method, arguments: usize) -> Option<Self> {
        match (op, method, arguments) {
            (EachOp::First | EachOp::Last, ..) => None,
            (_, Method::Size, 0) => Some(Self::Size),
            (_, Method::IsEmpty, 0) => Some(Self::IsEmpty),
            (_, Method::Contains, 1) => Some(Self::Contains),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub op: EachOp,
    pub null_safe: bool,
    pub goal: Goal,
}

impl Plan {
    #[inline]
    pub fn check(self, source: &Value<'_>) -> Result<()> {
        if source.list().is_some() || source.map().is_some() || self.null_safe && source.is_null() {
            return Ok(());
        }
        let advice = source.is_null().then(|| "put `?.` before the bracket".to_owned());
        Err(wrong_type("a list or a map", source).maybe_advise(advice))
    }
}

/// One pass over the elements of a list or the entries of a map, and the result so far. Whatever
/// the goal, it charges the budget as if it built the result.
pub(crate) struct Pass<'a> {
    op: EachOp,
    goal: Goal,
    /// Set it before [`start`](Self::start), to something that has passed [`Plan::check`].
    pub source: Value<'a>,
    position: usize,
    length: usize,
    /// For a collection that cannot be read by position.
    walk: Option<Box<dyn Iterator<Item = Value<'a>> + Send + 'a>>,
    count: usize,
    is_too_deep: bool,
    kept: Kept<'a>,
}

enum Kept<'a> {
    Nothing,
    One(Value<'a>),
    All(Vec<Value<'a>>),
    Sought(Search<'a>),
}

impl<'a> Pass<'a> {
    pub const IDLE: Self = Self {
        op: EachOp::Project,
        goal: Goal::Value,
        source: Value::NULL,
        position: 0,
        length: 0,
        walk: None,
        count: 0,
        is_too_deep: false,
        kept: Kept::Nothing,
    };

    #[inline(always)]
    pub fn start(&mut self, Plan { op, goal, .. }: Plan) {
        let source = &self.source;
        (self.length, self.walk) = match source.0 {
            Repr::Plain(View::List(list)) => (list.len(), list.walk()),
            Repr::Plain(View::Map(map)) => {
                let entries = map.walk().map(|(key, value)| Record::entry(key, value));
                (map.len(), Some(Box::new(entries) as _))
            }
            _ => {
                (source.list().map(|it| it.len()).or(source.map().map(Map::len)).unwrap_or(0), None)
            }
        };
        let only_counts = matches!(goal, Goal::Size | Goal::IsEmpty);
        (self.op, self.position, self.count, self.is_too_deep) = (op, 0, 0, false);
        self.goal = if only_counts && self.gives_list() { goal } else { Goal::Value };
        let is_listed = self.goal == Goal::Value && matches!(op, EachOp::Select | EachOp::Project);
        match (is_listed, &self.kept) {
            (true, _) => self.kept = Kept::All(Vec::new()),
            (_, Kept::Nothing) => {}
            _ => self.kept = Kept::Nothing,
        }
    }

    /// Follows `start` for [`Goal::Contains`]. Without it, the list is built after all.
    pub fn seek(&mut self, needle: Value<'a>) {
        if let Some(search) = Search::new(needle).filter(|_| self.gives_list()) {
            (self.goal, self.kept) = (Goal::Contains, Kept::Sought(search));
        }
    }

    #[inline(always)]
    fn gives_list(&self) -> bool {
        self.source.list().is_some() || self.op == EachOp::Project && !self.source.is_null()
    }

    #[inline(always)]
    pub fn goal(&self) -> Goal {
        self.goal
    }

    #[inline(always)]
    pub fn load_next(&mut self, element: &mut Value<'a>) -> bool {
        let position = self.position;
        self.position += 1;
        position < self.length
            && match (&self.walk, &self.source.0) {
                (None, Repr::Plain(View::List(list))) => list.load(position, element),
                _ => self.other(position).map(|next| *element = next).is_some(),
            }
    }

    fn other(&mut self, position: usize) -> Option<Value<'a>> {
        match (&mut self.walk, self.source.map()) {
            (Some(walk), _) => walk.next(),
            (_, Some(Map::Built(entries))) => {
                entries.at(position).map(|(key, value)| Record::entry(key, value))
            }
            _ => self.source.list()?.get(position),
        }
    }

    /// Takes an element that the selection chose, or what the projection made of one.
    #[inline(always)]
    pub fn keep(&mut self, value: &Value<'a>, budget: &mut Budget<'_>) -> Result<()> {
        if self.op != EachOp::Last {
            budget.allocate(if self.source.map().is_some() { BUILT_SIZE } else { SLOT_SIZE })?;
        }
        self.count += 1;
        self.is_too_deep |= !value.is_borrowed() && !value.fits_in_a_list();
        match (&mut self.kept, self.op) {
            (Kept::All(all), _) => all.push(value.clone()),
            (Kept::Sought(search), _) => search.see(value, budget.limits),
            (_, EachOp::First) => (self.kept, self.length) = (Kept::One(value.clone()), 0),
            (_, EachOp::Last) => self.kept = Kept::One(value.clone()),
            _ => {}
        }
        Ok(())
    }

    /// What [`build`](Self::build) would cost, where the [`goal`](Self::goal) spares it.
    #[inline(always)]
    pub fn charge(&self, budget: &mut Budget<'_>) -> Result<()> {
        budget.allocate(BUILT_SIZE)?;
        if self.is_too_deep { Err(too_deep_data()) } else { Ok(()) }
    }

    pub fn build(&mut self, budget: &mut Budget<'_>) -> Result<Value<'a>> {
        let gives_map = self.source.map().is_some() && self.op != EachOp::Project;
        let all = match std::mem::replace(&mut self.kept, Kept::Nothing) {
            Kept::One(entry) if gives_map => vec![entry],
            Kept::One(element) => return Ok(element),
            Kept::All(all) if !self.source.is_null() => all,
            _ => return Ok(Value::NULL),
        };
        budget.allocate(BUILT_SIZE)?;
        if !gives_map {
            return Items::list(all).into_value().shallow();
        }
        let pairs = all.iter().filter_map(|entry| entry.get("key").zip(entry.get("value")));
        Ok(Entries::into_value(pairs.collect()))
    }

    /// What the method of the [`goal`](Self::goal) would give on the result.
    #[inline(always)]
    pub fn answer(&self, budget: &mut Budget<'_>) -> Result<View<'static>> {
        Ok(match (&self.kept, self.goal) {
            (Kept::Sought(search), _) => View::Bool(search.finish(self.count, budget)?),
            (_, Goal::IsEmpty) => View::Bool(self.count == 0),
            _ => View::Int(self.count.try_into().unwrap_or(i64::MAX)),
        })
    }
}
