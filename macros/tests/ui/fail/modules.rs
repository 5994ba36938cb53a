macro_rules! handler {
    () => {
        pub fn unseen() {}
    };
}

#[spelguard::guarded]
mod handlers {
    pub fn export() {}

    pub struct Store;

    impl Store {
        pub fn purge(&self) {}
    }

    pub mod nested {
        pub fn export() {}
    }

    handler!();
}

#[spelguard::roles_allowed("ADMIN")]
mod admin {}

#[spelguard::guarded]
fn alone() {}

fn main() {}
