//! Which authorities imply which.

use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use indexmap::{IndexMap, IndexSet};

use super::{Authentication, Wanted};
use crate::error::{Error, Result};

/// Which authorities imply which. Each line reads `HIGHER > LOWER`, and may go on with more `>`.
/// Names are whole authorities, with their prefix.
///
/// ```
/// let hierarchy: spelguard::RoleHierarchy = "ROLE_ADMIN > ROLE_STAFF > doc:read".parse()?;
/// assert_eq!(hierarchy.reachable(["ROLE_STAFF"]), ["ROLE_STAFF", "doc:read"]);
/// # Ok::<(), spelguard::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct RoleHierarchy(Arc<IndexMap<String, Rank>>);

#[derive(Default)]
struct Rank {
    above: Vec<usize>,
    below: Vec<usize>,
    /// Worked out on first use: for every authority at once, it would be quadratic.
    granted_by: OnceLock<Arc<[Wanted]>>,
}

impl RoleHierarchy {
    /// The given authorities, then all that they imply, each once.
    pub fn reachable<'a>(&'a self, granted: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
        self.closure(granted.into_iter().collect(), |rank| &rank.below)
    }

    /// The authority itself and all that imply it.
    pub(crate) fn granting(&self, authority: &str) -> Arc<[Wanted]> {
        let Some(rank) = self.0.get(authority) else {
            return Arc::new([Wanted::new(authority)]);
        };
        Arc::clone(rank.granted_by.get_or_init(|| {
            let names = self.closure(IndexSet::from([authority]), |rank| &rank.above);
            names.into_iter().map(Wanted::new).collect()
        }))
    }

    /// Whether the caller holds `authority`, or one that implies it.
    pub(crate) fn grants(&self, caller: &Authentication, authority: &str) -> bool {
        caller.holds_name(authority)
            || self.mentions(authority)
                && self.granting(authority).iter().any(|wanted| caller.holds(wanted))
    }

    pub(crate) fn mentions(&self, authority: &str) -> bool {
        self.0.contains_key(authority)
    }

    fn closure<'a>(
        &'a self,
        mut found: IndexSet<&'a str>,
        next: impl Fn(&Rank) -> &[usize],
    ) -> Vec<&'a str> {
        let mut visited = 0;
        while let Some(name) = found.get_index(visited) {
            let neighbours = self.0.get(*name).map(&next).unwrap_or_default();
            found
                .extend(neighbours.iter().filter_map(|at| Some(self.0.get_index(*at)?.0.as_str())));
            visited += 1;
        }
        found.into_iter().collect()
    }
}

impl FromStr for RoleHierarchy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut ranks = IndexMap::<String, Rank>::new();
        let text = text.trim_start_matches('\u{feff}');
        let lines = text.lines().flat_map(|line| line.split('\r')).enumerate();
        for (number, line) in lines.filter(|(_, line)| !line.trim().is_empty()) {
            let mut higher = None;
            for name in names_in(line).map_err(|error| {
                error.during(format_args!("role hierarchy, line {}", number + 1))
            })? {
                let entry = ranks.entry(name.to_owned());
                let position = entry.index();
                entry.or_default().above.extend(higher);
                if let Some((_, rank)) = higher.and_then(|higher| ranks.get_index_mut(higher)) {
                    rank.below.push(position);
                }
                higher = Some(position);
            }
        }
        match on_a_cycle(&ranks) {
            Some(name) => Err(Error::input(format!(
                "the role hierarchy has a cycle: `{name}` is above itself"
            ))),
            None => Ok(Self(Arc::new(ranks))),
        }
    }
}

fn names_in(line: &str) -> Result<Vec<&str>> {
    let names: Vec<&str> = line.split('>').map(str::trim).collect();
    let line = line.trim();
    if names.len() < 2 || names.contains(&"") {
        return Err(Error::input(format!("cannot read `{line}`"))
            .advise("write `ROLE_HIGHER > ROLE_LOWER`"));
    }
    // `A > B B > C` and `A > B, C` are slips, not names.
    match names.iter().find(|name| name.contains(|c: char| c.is_whitespace() || ",<".contains(c))) {
        Some(name) => Err(Error::input(format!("`{name}` is not one authority"))
            .advise("put each `HIGHER > LOWER` on a line of its own")),
        None => Ok(names),
    }
}

/// Peels off authorities with nothing above them. What remains is on or below a cycle, and
/// climbing from there for long enough ends on it.
fn on_a_cycle(ranks: &IndexMap<String, Rank>) -> Option<&str> {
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
