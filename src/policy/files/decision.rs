//! The `[decision]` table of a policy or a schema.

use serde::Deserialize;

use crate::method::access::{Outline, Strategy};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a `[decision]` table")]
pub(crate) struct DecisionTable {
    strategy: Name,
    allow_if_all_abstain: bool,
    allow_if_equal_granted_denied: Option<bool>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Name {
    #[default]
    Affirmative,
    Consensus,
    Unanimous,
}

impl DecisionTable {
    pub fn outline(&self) -> Outline {
        Outline {
            strategy: match self.strategy {
                Name::Affirmative => Strategy::Affirmative,
                Name::Consensus => Strategy::Consensus,
                Name::Unanimous => Strategy::Unanimous,
            },
            allows_if_all_abstain: self.allow_if_all_abstain,
            allows_ties: self.allow_if_equal_granted_denied.unwrap_or(true),
        }
    }
}

impl Outline {
    pub fn to_table(self) -> toml::Table {
        let strategy = match self.strategy {
            Strategy::Affirmative => "affirmative",
            Strategy::Consensus => "consensus",
            // The application's own manager is among the voters, and can refuse anything.
            Strategy::Unanimous | Strategy::Veto => "unanimous",
        };
        toml::Table::from_iter([
            ("strategy".into(), strategy.into()),
            ("allow_if_all_abstain".into(), self.allows_if_all_abstain.into()),
            ("allow_if_equal_granted_denied".into(), self.allows_ties.into()),
        ])
    }
}
