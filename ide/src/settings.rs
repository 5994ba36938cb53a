//! The part of a project that its rules are read against.

use spelguard::__tooling::Declarations;
use spelguard::Schema;
use spelguard::policy::Source;

use crate::{Application, Document};

/// It stays equal while a rule is typed, so its [`Application`] can be kept.
#[derive(Clone, Default, PartialEq)]
pub struct Settings {
    policies: Vec<String>,
    declared: Declarations,
}

impl Settings {
    pub fn of<'d>(documents: impl IntoIterator<Item = &'d Document>) -> Self {
        let mut settings = Self::default();
        for document in documents {
            settings
                .policies
                .extend(Some(document.settings.clone()).filter(|it| !it.trim().is_empty()));
            for (_, own) in document.declared.iter().cloned() {
                let all = &mut settings.declared;
                all.definitions.extend(own.definitions);
                all.functions.extend(own.functions);
                all.variables.extend(own.variables);
                all.principal = all.principal.take().or(own.principal);
                for (all, own) in
                    [(&mut all.roles, own.roles), (&mut all.authorities, own.authorities)]
                {
                    own.into_iter().for_each(|own| all.get_or_insert_default().extend(own));
                }
            }
        }
        settings
    }

    /// Leaves out what cannot be read, since it may be half typed.
    pub fn application(&self, schema: Option<&Schema>) -> Option<Application> {
        let sources =
            || Vec::from_iter(self.policies.iter().map(|it| Source::toml("settings", it)));
        let nothing = Declarations::default();
        Application::new(sources(), schema.cloned(), &self.declared)
            .or_else(|| Application::new(Vec::new(), schema.cloned(), &self.declared))
            .or_else(|| Application::new(Vec::new(), schema.cloned(), &nothing))
            .or_else(|| Application::new(Vec::new(), None, &nothing))
    }
}
