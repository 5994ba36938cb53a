//! Which parts of its inputs a rule may read.

use std::collections::BTreeMap;
use std::sync::Arc;

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::EachOp;

use super::{Action, Input, Kind, Node, REQUEST, Step};
use crate::language::{Member, Operator};

/// Below so many steps, a value counts as read whole.
const DEEPEST: usize = 16;

/// What is read of one value. Text and other scalars are always read whole.
#[derive(Clone, Default)]
pub(crate) struct Reads {
    pub is_whole: bool,
    /// Of an object or a map. One that has none of a property's names may be read whole.
    pub properties: Vec<Property>,
    /// Of each element of a list. A map whose entries are visited is read whole.
    pub elements: Option<Box<Reads>>,
    /// The kinds that it is tested for.
    pub kinds: Vec<Arc<str>>,
    depth: usize,
}

#[derive(Clone)]
pub(crate) struct Property {
    /// Its spellings, of which the first that exists counts.
    pub names: Vec<Arc<str>>,
    pub reads: Reads,
    pub otherwise: Otherwise,
}

/// What a step reads of an owner that has no such property.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Otherwise {
    Nothing,
    /// How many elements or entries it has.
    Size,
    Whole,
}

impl Reads {
    pub const WHOLE: Self = Self {
        is_whole: true,
        properties: Vec::new(),
        elements: None,
        kinds: Vec::new(),
        depth: 0,
    };

    /// What is read under each spelling.
    pub fn by_name(&self) -> BTreeMap<&str, Self> {
        let mut all = BTreeMap::<_, Self>::new();
        for property in &self.properties {
            property
                .names
                .iter()
                .for_each(|name| all.entry(&**name).or_default().add(&property.reads));
        }
        all
    }

    fn property(names: Vec<Arc<str>>, reads: Self, otherwise: Otherwise) -> Self {
        let depth = reads.depth + 1;
        Self { properties: vec![Property { names, reads, otherwise }], depth, ..Self::default() }
            .bounded()
    }

    fn each(reads: Self) -> Self {
        Self { depth: reads.depth + 1, elements: Some(reads.into()), ..Self::default() }.bounded()
    }

    fn bounded(self) -> Self {
        if self.depth > DEEPEST { Self::WHOLE } else { self }
    }

    pub fn add(&mut self, other: &Self) {
        let more =
            Vec::from_iter(other.kinds.iter().filter(|it| !self.kinds.contains(it)).cloned());
        self.kinds.extend(more);
        if self.is_whole || other.is_whole {
            *self = Self { kinds: std::mem::take(&mut self.kinds), ..Self::WHOLE };
            return;
        }
        self.depth = self.depth.max(other.depth);
        if let Some(elements) = &other.elements {
            self.elements.get_or_insert_default().add(elements);
        }
        for new in &other.properties {
            match self
                .properties
                .iter_mut()
                .find(|it| it.names == new.names && it.otherwise == new.otherwise)
            {
                Some(known) => known.reads.add(&new.reads),
                None => self.properties.push(new.clone()),
            }
        }
    }
}

/// An input of a rule, by the name that it is written with.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum InputName {
    Authentication,
    Principal,
    ReturnObject,
    FilterObject,
    This,
    Variable(Arc<str>),
    /// What application code of this name answers.
    Answer(Arc<str>),
}

/// What the rule with this root may read of each input.
pub(crate) fn reads_of(root: &Node<'_>) -> BTreeMap<InputName, Reads> {
    let mut walk = Walk::default();
    walk.node(root, &Reads::WHOLE);
    walk.inputs
}

#[derive(Default)]
struct Walk {
    inputs: BTreeMap<InputName, Reads>,
    current: Reads,
    parameters: BTreeMap<usize, Reads>,
}

impl Walk {
    fn whole(&mut self, nodes: &[Node<'_>]) {
        nodes.iter().for_each(|node| self.node(node, &Reads::WHOLE));
    }

    /// Notes what it takes to know `wanted` of the node's value.
    fn node(&mut self, node: &Node<'_>, wanted: &Reads) {
        match &node.kind {
            Kind::Constant(_) | Kind::Failure(_) => {}
            Kind::Input(input) => self.input(input).add(wanted),
            Kind::Not(inner) => self.node(inner, &Reads::default()),
            Kind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                self.node(condition, &Reads::default());
                self.node(then, wanted);
                self.node(otherwise, wanted);
            }
            Kind::Elvis(choices) => choices.iter().for_each(|choice| self.node(choice, wanted)),
            Kind::Chain(start, steps) => {
                let is_request = matches!(&start.kind, Kind::Input(Input::Variable(name, _)) if &**name == REQUEST);
                let wanted = steps.iter().rfold(wanted.clone(), |wanted, step| {
                    let own = self.step(step, wanted);
                    of_request(step).filter(|_| is_request).unwrap_or(own)
                });
                self.node(start, &wanted);
            }
            Kind::Apply(Operator::Compare(..), sides)
                if sides.iter().any(|it| it.as_constant().is_some_and(|it| it.is_null())) =>
            {
                sides.iter().for_each(|side| self.node(side, &Reads::default()));
            }
            Kind::Apply(Operator::IsKind(test), operands) => {
                let kind = Reads { kinds: vec![Arc::clone(&test.name)], ..Reads::default() };
                operands.iter().for_each(|it| self.node(it, &kind));
            }
            Kind::Apply(Operator::InstanceOf(_), operands) => {
                operands.iter().for_each(|it| self.node(it, &Reads::default()))
            }
            Kind::Call(callee, args) => {
                self.inputs.entry(InputName::Answer(callee.name().into())).or_default().add(wanted);
                // Application code may take the caller unasked, so an answer always holds for one caller.
                let passes_caller = args
                    .first()
                    .is_some_and(|it| matches!(it.kind, Kind::Input(Input::Authentication)));
                self.whole(args.get(usize::from(passes_caller)..).unwrap_or_default());
            }
            Kind::Logic(_, nodes) | Kind::Apply(_, nodes) => self.whole(nodes),
            Kind::Defined(definition, args) => {
                let outer = std::mem::take(&mut self.parameters);
                self.node(&definition.body, wanted);
                let mut own = std::mem::replace(&mut self.parameters, outer);
                for (position, arg) in args.iter().enumerate() {
                    self.node(arg, &own.remove(&position).unwrap_or_default());
                }
            }
        }
    }

    fn input(&mut self, input: &Input) -> &mut Reads {
        let name = match input {
            Input::Current => return &mut self.current,
            Input::Parameter(position) => return self.parameters.entry(*position).or_default(),
            Input::Authentication => InputName::Authentication,
            Input::Principal => InputName::Principal,
            Input::ReturnObject => InputName::ReturnObject,
            Input::FilterObject => InputName::FilterObject,
            Input::This => InputName::This,
            Input::Variable(name, _) => InputName::Variable(Arc::clone(name)),
        };
        self.inputs.entry(name).or_default()
    }

    /// What it takes of the receiver to know `wanted` of the step's result.
    fn step(&mut self, step: &Step<'_>, wanted: Reads) -> Reads {
        let key = match step.operands() {
            // A variant that is missing is compared with every key.
            [only] => only
                .as_constant()
                .and_then(|it| it.view().ordinary_text())
                .map(|it| vec![it.into()]),
            _ => None,
        };
        match (&step.action, key) {
            (Action::Property(member), _) => of_member(member, false, wanted),
            (Action::Method(member, args), _) if args.is_empty() => of_member(member, true, wanted),
            (Action::Method(member, _), Some(key)) if reads_one_key(member) => {
                Reads::property(key, Reads::WHOLE, Otherwise::Nothing)
            }
            (Action::Index(None, _), Some(key)) => Reads::property(key, wanted, Otherwise::Nothing),
            (Action::Each(op, body), _) => self.each(*op, body, wanted),
            _ => {
                self.whole(step.operands());
                Reads::WHOLE
            }
        }
    }

    fn each(&mut self, op: EachOp, body: &Node<'_>, wanted: Reads) -> Reads {
        let outer = std::mem::take(&mut self.current);
        self.node(body, &Reads::WHOLE);
        let mut reads = Reads::each(std::mem::replace(&mut self.current, outer));
        match op {
            EachOp::Project => {}
            EachOp::Select => reads.add(&wanted),
            EachOp::First | EachOp::Last => reads.add(&Reads::each(wanted)),
        }
        reads
    }
}

/// Each method of `request` reads one of its properties.
fn of_request(step: &Step<'_>) -> Option<Reads> {
    let Action::Method(member, args) = &step.action else { return None };
    let named = |name: &str, reads| Reads::property(vec![name.into()], reads, Otherwise::Nothing);
    let key = args.first().and_then(|it| it.as_constant()?.as_str());
    let entry = key.map_or(Reads::WHOLE, |key| named(key, Reads::WHOLE));
    match &*member.name {
        "hasIpAddress" => Some(named("remoteAddr", Reads::WHOLE)),
        "getHeader" => Some(named("headers", entry)),
        "getParameter" => Some(named("query", entry)),
        _ => None,
    }
}

fn reads_one_key(member: &Member) -> bool {
    matches!(member.method, Some(Method::Get | Method::ContainsKey))
        || member.name.starts_with("getClaim")
        || matches!(&*member.name, "hasClaim" | "getAttribute")
}

fn of_member(member: &Member, is_called: bool, wanted: Reads) -> Reads {
    let getter = member.getter.iter().flat_map(|it| [&it.property, &it.capitalised]);
    let names = [Arc::clone(&member.name)].into_iter().chain(getter.map(|it| it.as_str().into()));
    let otherwise = match member.method {
        Some(Method::Size | Method::IsEmpty | Method::Length) => Otherwise::Size,
        // It is only a variant's.
        Some(Method::Name) => Otherwise::Nothing,
        None if !is_called || member.getter.is_some() => Otherwise::Nothing,
        _ => Otherwise::Whole,
    };
    // A call is of the method, even if there is a key of its name.
    if is_called && otherwise == Otherwise::Whole {
        return Reads::WHOLE;
    }
    let mut reads = Reads::property(names.collect(), wanted, otherwise);
    if is_called && otherwise == Otherwise::Size {
        reads.add(&Reads::property(Vec::new(), Reads::default(), otherwise));
    }
    reads
}
