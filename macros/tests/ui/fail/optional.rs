use spelguard::{Expose, Refusal, post_authorize};

#[derive(Expose)]
pub struct Grants {
    names: Vec<String>,
}

impl Grants {
    // Rules do not see it without `#[expose(computed(is_empty))]`.
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }
}

#[post_authorize("!returnObject.isEmpty()")]
pub fn grants() -> Result<Grants, Refusal> {
    Ok(Grants { names: Vec::new() })
}

fn main() {}
