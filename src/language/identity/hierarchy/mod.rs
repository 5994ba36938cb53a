//! Which authorities imply which.

mod search;

use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use indexmap::{IndexMap, IndexSet};

use self::search::Numbers;
use super::{Authentication, Wanted};
use crate::encoding::without_mark;
use crate::error::{Error, Result};

/// The longest list of the authorities that grant one. Whole lists for a long chain would take
/// quadratic memory, so a list of this length may be cut short, and a test goes on to search.
const MOST_LISTED: usize = 32;

type Ranks = IndexMap<Arc<str>, Rank, hashbrown::DefaultHashBuilder>;
type Edges = fn(&Rank) -> &[usize];

/// Which authorities imply which. Each line reads `HIGHER > LOWER`, and may go on with more `>`.
/// Names are whole authorities, with their prefix.
///
/// ```
/// let hierarchy: spelguard::RoleHierarchy = "ROLE_ADMIN > ROLE_STAFF > doc:read".parse()?;
/// assert_eq!(hierarchy.reachable(["ROLE_STAFF"]), ["ROLE_STAFF", "doc:read"]);
/// # Ok::<(), spelguard::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct RoleHierarchy(Arc<Ranks>);

#[derive(Default)]
struct Rank {
    above: Vec<usize>,
    below: Vec<usize>,
    numbers: Numbers,
    /// Worked out on first use.
    granted_by: OnceLock<Arc<[Wanted]>>,
}

impl RoleHierarchy {
    /// The given authorities, then all that they imply, each once.
    pub fn reachable<'a>(&'a self, granted: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
        self.closure(granted.into_iter().collect(), |rank| &rank.below)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn closure<'a>(&'a self, mut found: IndexSet<&'a str>, next: Edges) -> Vec<&'a str> {
        let mut visited = 0;
        while let Some(name) = found.get_index(visited) {
            let neighbours = self.0.get(*name).into_iter().flat_map(next);
            found.extend(neighbours.filter_map(|at| Some(&**self.0.get_index(*at)?.0)));
            visited += 1;
        }
        found.into_iter().collect()
    }

    /// The authority itself, and then the nearest that imply it. Test it with
    /// [`is_granted`](Self::is_granted), since it may not have them all.
    pub(crate) fn granting(&self, authority: &str) -> Arc<[Wanted]> {
        self.listed(authority)
            .map_or_else(|| Arc::new([Wanted::new(authority.into())]) as _, Arc::clone)
    }

    #[inline]
    fn listed(&self, authority: &str) -> Option<&Arc<[Wanted]>> {
        let (position, _, rank) = self.0.get_full(authority)?;
        Some(rank.granted_by.get_or_init(|| {
            let (mut found, mut listed) = (IndexSet::from([position]), Vec::new());
            while let Some((name, rank)) =
                found.get_index(listed.len()).and_then(|at| self.0.get_index(*at))
            {
                listed.push(Wanted::new(Arc::clone(name)));
                for higher in &rank.above {
                    if found.len() == MOST_LISTED {
                        break;
                    }
                    found.insert(*higher);
                }
            }
            listed.into()
        }))
    }

    /// Whether the caller holds the first of `granting`, or an authority that implies it.
    #[inline]
    pub(crate) fn is_granted(&self, caller: &Authentication, granting: &[Wanted]) -> bool {
        match granting {
            [asked, ..] if granting.len() == MOST_LISTED => {
                search::implies(&self.0, caller.held(), asked.name())
            }
            all => all.iter().any(|wanted| caller.holds(wanted)),
        }
    }

    /// Whether the caller holds `authority`, or one that implies it.
    pub(crate) fn grants(&self, caller: &Authentication, authority: &str) -> bool {
        self.look_up(caller, authority).0
    }

    /// The same, with the length of what [`granting`](Self::granting) gives.
    #[inline]
    pub(crate) fn look_up(&self, caller: &Authentication, authority: &str) -> (bool, usize) {
        match self.listed(authority) {
            Some(granting) => (self.is_granted(caller, granting), granting.len()),
            None => (caller.holds_name(authority), 1),
        }
    }

    /// The authority, and then all that imply it.
    #[cfg(feature = "policy")]
    pub(crate) fn implying<'a>(&'a self, authority: &'a str) -> Vec<&'a str> {
        self.closure([authority].into(), |rank| &rank.above)
    }

    /// Whether it was written alike.
    #[cfg(feature = "policy")]
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let [own, others] =
            [self, other].map(|it| it.0.iter().map(|(name, rank)| (name, &rank.above)));
        Arc::ptr_eq(&self.0, &other.0) || own.eq(others)
    }

    /// Whether it has each of the other's lines, or they follow from its own.
    #[cfg(feature = "policy")]
    pub(crate) fn implies_all_of(&self, other: &Self) -> bool {
        other.0.iter().all(|(name, rank)| {
            let mut above = rank.above.iter().filter_map(|at| other.0.get_index(*at));
            above.all(|it| self.grants(&Authentication::new("").with_authorities([&**it.0]), name))
        })
    }

    pub(crate) fn mentions(&self, authority: &str) -> bool {
        self.0.contains_key(authority)
    }

    /// Each authority above another, as `A > B`.
    pub(crate) fn lines(&self) -> Vec<String> {
        let pairs = self.0.iter().flat_map(|(name, rank)| {
            rank.below
                .iter()
                .filter_map(move |at| Some(format!("{name} > {}", self.0.get_index(*at)?.0)))
        });
        pairs.collect()
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(|name| &**name)
    }
}

impl FromStr for RoleHierarchy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut ranks = Ranks::default();
        let text = without_mark(text);
        let lines = text.lines().flat_map(|line| line.split('\r')).enumerate();
        for (number, line) in lines.filter(|(_, line)| !line.trim().is_empty()) {
            let mut higher = None;
            let place =
                |error: Error| error.during(format_args!("role hierarchy, line {}", number + 1));
            for name in names_in(line).map_err(place)? {
                let entry = ranks.entry(name.into());
                let position = entry.index();
                entry.or_default().above.extend(higher);
                if let Some((_, rank)) = higher.and_then(|higher| ranks.get_index_mut(higher)) {
                    rank.below.push(position);
                }
                higher = Some(position);
            }
        }
        if let Some(name) = on_a_cycle(&ranks) {
            let message = format!("the role hierarchy has a cycle: `{name}` is above itself");
            return Err(Error::input(message));
        }
        search::number(&mut ranks);
        Ok(Self(Arc::new(ranks)))
    }
}

fn names_in(line: &str) -> Result<Vec<&str>> {
    let names: Vec<&str> = line.split('>').map(str::trim).collect();
    let line = line.trim();
    if names.len() < 2 || names.contains(&"") {
        return Err(Error::input(format!("cannot read `{line}`"))
            .advise("write `ROLE_HIGHER > ROLE_LOWER`"));
    }
    match names
        .iter()
        .enumerate()
        .find(|(at, it)| !is_one_name(it, *at == 0 || at + 1 == names.len()))
    {
        Some((_, name)) => {
            let is_arrow = ["->", "=>", ">="].iter().any(|arrow| line.contains(arrow));
            Err(Error::input(format!("`{name}` is not one authority")).advise(match is_arrow {
                true => "write a plain `>` between the names, not an arrow",
                false => "put each `HIGHER > LOWER` on a line of its own",
            }))
        }
        None => Ok(names),
    }
}

/// `ROLE_Site Manager` is one. `ROLE_B ROLE_C` and `B, C` are slips, and so are an arrow and a comment.
fn is_one_name(name: &str, is_at_an_end: bool) -> bool {
    let has_prefix = |word: &str| {
        word.contains(':')
            || word
                .split_once('_')
                .is_some_and(|it| !it.0.is_empty() && !it.0.contains(char::is_lowercase))
    };
    let is_word = |word: &str| {
        !has_prefix(word)
            && (word == "&" || word.starts_with(|it: char| it.is_alphanumeric() || it == '('))
    };
    let is_plain = !name.contains(|it: char| it.is_whitespace() && it != ' ' || ",<".contains(it));
    is_plain
        && name.split_once(' ').is_none_or(|(first, rest)| {
            // In the middle, `B admin` may be where a line break was lost. `Site Manager` hardly is.
            let is_title = |word: &str| {
                word.starts_with(char::is_uppercase) && word.contains(char::is_lowercase)
            };
            let is_clear = match is_at_an_end {
                true => has_prefix(first) || is_title(first),
                false => {
                    has_prefix(first)
                        && is_title(first)
                        && rest.rsplit(' ').next().is_some_and(is_title)
                }
            };
            is_clear && rest.split(' ').all(is_word)
        })
}

/// Peels off authorities with nothing above them. What remains is on or below a cycle, and
/// climbing from there for long enough ends on it.
fn on_a_cycle(ranks: &Ranks) -> Option<&str> {
    let mut waiting: Vec<usize> = ranks.values().map(|rank| rank.above.len()).collect();
    let mut free: Vec<&Rank> = ranks.values().filter(|rank| rank.above.is_empty()).collect();
    while let Some(rank) = free.pop() {
        for &lower in &rank.below {
            let count = waiting.get_mut(lower)?;
            *count -= 1;
            if *count == 0 {
                free.push(ranks.get_index(lower)?.1);
            }
        }
    }
    let remains = |position: &usize| waiting.get(*position).is_some_and(|count| *count > 0);
    let mut position = (0..ranks.len()).find(remains)?;
    for _ in 0..ranks.len() {
        position = ranks.get_index(position)?.1.above.iter().copied().find(remains)?;
    }
    Some(ranks.get_index(position)?.0)
}

impl fmt::Debug for RoleHierarchy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}
