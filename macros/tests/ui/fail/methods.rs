use spelguard::{Expose, Refusal, pre_authorize};

#[derive(Expose)]
#[expose(methods(belongs_to))]
pub struct Bill {
    payer: String,
}

impl Bill {
    pub fn belongs_to(&self, name: &str) -> bool {
        self.payer == name
    }

    pub fn is_for(&self, name: &str) -> bool {
        self.payer == name
    }
}

#[pre_authorize("#bill.isFor(authentication.name)")]
pub fn pay(bill: &Bill) -> Result<(), Refusal> {
    Ok(())
}

#[derive(Expose)]
pub struct Unmarked {
    #[expose(rows)]
    rows: Vec<Bill>,
    count: u64,
}

#[derive(Expose)]
pub struct Counted {
    #[expose(rows)]
    rows: Vec<Bill>,
    #[expose(total)]
    count: u64,
}

fn main() {}
