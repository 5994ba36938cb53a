use spelguard::Expose;

#[derive(Expose)]
struct User {
    id: i64,
}

#[derive(Expose)]
struct Team {
    id: i64,
}

// `#owner.id == principal.id` would let user 7 in on what team 7 owns.
#[derive(Expose)]
enum Owner {
    User(User),
    Team(Team),
}

// `#status != 'Suspended'` would always be true.
#[derive(Expose)]
enum Status {
    Active(u32),
    Suspended(String),
}

#[derive(Expose)]
enum Assignee {
    Nobody,
    User(User),
    Team(Team),
}

#[derive(Expose)]
#[expose(interchangeable)]
enum Anyone {
    User(User),
    Team(Team),
}

fn main() {}
