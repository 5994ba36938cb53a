import type { State } from "./state.js";

const lines = (rows: object[]) => `[\n${rows.map((it) => `  ${JSON.stringify(it)}`).join(",\n")}\n]`;

const alice = `"authentication": {
    "name": "alice",
    "roles": ["STAFF"],
    "principal": { "tenant": "acme", "clearance": 2 }
  },
  "roleHierarchy": ["ROLE_ADMIN > ROLE_STAFF"]`;

const policy = (reports: string) => `role_hierarchy = ["ROLE_ADMIN > ROLE_STAFF"]

[[url]]
pattern = "/reports/**"
access = "${reports}"

[[url]]
pattern = "/users/{name}"
access = "#name == authentication.name or hasRole('ADMIN')"

[[url]]
pattern = "/health"
access = "permitAll"
`;

const owner = {
  mode: "rule",
  rule: "hasRole('STAFF') and #doc.tenant == principal.tenant\n  and (#doc.owner == authentication.name or #doc.public)",
  context: `{
  ${alice},
  "args": {
    "doc": { "owner": "bob", "tenant": "acme", "public": false }
  }
}`,
  rows: "",
  columns: "",
} as const;

const edit = {
  mode: "policy",
  policy: policy("hasRole('STAFF')"),
  baseline: policy("hasRole('ADMIN')"),
  schema: `roles = ["ADMIN", "STAFF"]\nroutes = ["GET /reports/{year}", "GET /users/{name}", "GET /health"]\n`,
  request: `{
  "url": { "method": "GET", "path": "/users/bob" },
  "context": { "authentication": { "name": "alice", "roles": ["STAFF"] } }
}`,
} as const;

export const START: State = { ...edit, ...owner, dialect: "postgres" };

export const EXAMPLES: Record<string, Partial<State>> = {
  "An owner, within a tenant": owner,
  "Filter rows, also in SQL": {
    mode: "rule",
    rule: "filterObject.owner == authentication.name\n  or filterObject.level <= principal.clearance",
    context: `{\n  ${alice},\n  "filterObject": { "id": 2, "owner": "bob", "level": 1 }\n}`,
    rows: lines([
      { id: 1, owner: "alice", level: 5 },
      { id: 2, owner: "bob", level: 1 },
      { id: 3, owner: "bob", level: 4 },
    ]),
    columns: `[columns]\nid = { type = "integer" }\nowner = { type = "text" }\nlevel = { type = "integer" }\n`,
  },
  "Select from a list, ask a service": {
    ...owner,
    rule: "!#doc.shares.?[user == #root.authentication.name and canEdit].isEmpty()\n  and @projects.isOpen(#doc.project)",
    context: `{
  ${alice},
  "args": {
    "doc": { "project": 7, "shares": [{ "user": "alice", "canEdit": true }] }
  },
  "stubs": [{ "call": "@projects.isOpen", "args": [7], "returns": true }]
}`,
  },
  "A policy, and who gains from an edit": edit,
};
