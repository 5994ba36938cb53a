use spelguard::{Refusal, pre_authorize};

trait Store {
    #[pre_authorize("hasRole('ADMIN')")]
    fn purge(&self) -> Result<(), Refusal> {
        Ok(())
    }
}

struct Disk;

impl Store for Disk {
    #[pre_authorize("hasRole('ADMIN')")]
    fn purge(&self) -> Result<(), Refusal> {
        Ok(())
    }
}

fn main() {}
