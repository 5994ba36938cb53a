//! What the checker knows of guarded functions, and finds in their rules.

use super::Site;
use super::site::RECEIVER;
use crate::analysis::checker::Finding;
use crate::analysis::schema::{Argument, Inputs, Schema};
use crate::engine::Engine;
use crate::language::value::{Type, Types};
use crate::method::access::checks::Demand;

impl Site {
    /// Its name in a policy, if its rules are there.
    pub(crate) fn policy_name(&self) -> Option<&'static str> {
        if let [(Demand::Policy, [name]), ..] = self.source.demands { Some(name) } else { None }
    }

    pub(crate) fn inputs(&self, types: &mut Types) -> Inputs {
        let mut described = self.source.types.iter().map(|describe| describe(types));
        let mut inputs = Inputs { is_complete: self.policy_name().is_some(), ..Inputs::default() };
        for (name, position) in self.slots() {
            let (of_type, position) =
                (described.next().unwrap_or_default(), position.map(|at| at as usize));
            match *name {
                RECEIVER => inputs.this = Some(of_type),
                name => inputs.args.push(Argument { name: name.into(), position, of_type }),
            }
        }
        let result: Type = described.next().unwrap_or_default();
        Inputs {
            return_object: Some(if self.source.skips_none {
                result.without_null()
            } else {
                result
            }),
            ..inputs
        }
    }

    pub(super) fn findings(&self, engine: &Engine) -> Vec<Finding> {
        let of_policy = self.policy_name().and_then(|name| engine.methods()?.find(name));
        let written = of_policy.map_or_else(|| self.written(), |(_, written)| written.clone());
        let inputs = engine.describing(|types| self.inputs(types));
        self.with_own_names(|own| {
            engine.findings_in_call(&written, &inputs, &|text| engine.compile_among(text, own))
        })
    }
}

impl Engine {
    /// What the application declared, and all that its types, services and attributes say. It
    /// prints as a schema file for the command line; see [`Schema::keep_current`].
    pub fn schema(&self) -> Schema {
        let mut schema = self.schema_with_calls();
        for site in Site::all() {
            if let Some(name) = site.policy_name() {
                let inputs = site.inputs(&mut schema.types);
                schema.methods.get_or_insert_default().entry(name.to_owned()).or_insert(inputs);
            }
            schema.guarded.insert(site.path().to_owned(), site.attributes().collect());
        }
        schema
    }
}
