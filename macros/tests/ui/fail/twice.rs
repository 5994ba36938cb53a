use spelguard::{Refusal, pre_authorize, run_as as elevate};

// A renamed `run_as` would wrap the check, and so pass it.
#[pre_authorize("hasRole('ADMIN')")]
#[elevate("ROLE_ADMIN")]
fn purge() -> Result<(), Refusal> {
    Ok(())
}

struct Store;

// So would one that `#[guarded]` cannot see.
#[spelguard::guarded("hasRole('ADMIN')")]
impl Store {
    #[cfg_attr(all(), spelguard::run_as("ROLE_ADMIN"))]
    pub fn purge() -> Result<(), Refusal> {
        Ok(())
    }
}

fn main() {}
