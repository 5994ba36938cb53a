//! The codes of errors and findings, which the macros check in waivers too.

use std::fmt;

crate::named::named_enum! {
    /// What kind of mistake an error or a diagnostic is about. It prints as its name, which never
    /// changes, so match on it and not on a message.
    #[derive(Hash)]
    #[non_exhaustive]
    Code {
        /// The text is not a rule, or a file is malformed.
        Syntax = "syntax",
        /// Input or work is beyond a limit.
        Limit = "limit",
        /// A rule uses a part of the language wrongly.
        InvalidRule = "invalid-rule",
        /// A setting, a pattern or other input is wrong.
        InvalidInput = "invalid-input",
        /// A file cannot be read.
        UnreadableFile = "unreadable-file",
        /// A file says nothing.
        EmptyFile = "empty-file",
        /// A file changed while it was being reloaded.
        ChangingFile = "changing-file",
        /// A new version lacks an invariant, or all tests, of the running one.
        LostSafeguard = "lost-safeguard",
        /// No function, definition or built-in has this name.
        UnknownFunction = "unknown-function",
        /// A service, its method or the permission evaluator is not registered.
        UnknownService = "unknown-service",
        /// No argument, path variable or declared variable has this name.
        UnknownVariable = "unknown-variable",
        /// The value has no such property or method.
        UnknownProperty = "unknown-property",
        /// The enum or the principal has no such variant.
        UnknownVariant = "unknown-variant",
        /// The declared roles or authorities lack this name.
        UnknownRole = "unknown-role",
        /// No voter or hook knows an attribute.
        UnknownAttribute = "unknown-attribute",
        /// A rule grants because a role is absent, and nothing declares that role.
        UndeclaredRole = "undeclared-role",
        /// A role or an authority looks like a slip for another.
        DoubtfulName = "doubtful-name",
        /// A value has the wrong type for its use.
        TypeMismatch = "type-mismatch",
        /// The name is always null in this kind of rule.
        AlwaysNull = "always-null",
        /// Two values that can never be equal are compared.
        NeverEqual = "never-equal",
        /// Values of two different newtypes are compared.
        MixedNewtypes = "mixed-newtypes",
        /// Two nulls are compared, and neither is written as `null`.
        BothNull = "both-null",
        /// Numbers are ordered as text.
        TextOrder = "text-order",
        /// Another spelling of a number or a UUID in the path passes the rule.
        TextCapture = "text-capture",
        /// A value is compared with itself.
        SelfComparison = "self-comparison",
        /// A variable and an argument share a name.
        AmbiguousName = "ambiguous-name",
        /// The caller's principal is not of the declared type.
        WrongPrincipal = "wrong-principal",
        /// A value may be null where that fails.
        MayBeNull = "may-be-null",
        /// The principal is read though the caller may be anonymous.
        MayBeAnonymous = "may-be-anonymous",
        /// A clause fails on some values of its types.
        MayFail = "may-fail",
        /// A rule, or a clause that should restrict it, lets everyone pass.
        AlwaysTrue = "always-true",
        /// A rule is always false, or always fails.
        NeverGrants = "never-grants",
        /// A clause cannot change the answer.
        IdleClause = "idle-clause",
        /// Earlier URL rules match all of a rule's requests.
        HiddenRule = "hidden-rule",
        /// A pattern is in another tool's syntax, and means something else here.
        ForeignSyntax = "foreign-syntax",
        /// Only their order decides between two patterns.
        TiedPatterns = "tied-patterns",
        /// A `.properties` file has a key twice.
        RepeatedKey = "repeated-key",
        /// URL patterns overlap in a `.properties` file that does not say how to read them.
        AmbiguousOverlap = "ambiguous-overlap",
        /// Under `overlap = union`, a wider pattern opens a narrower one.
        WidenedPattern = "widened-pattern",
        /// A pattern matches no route or method.
        UnmatchedPattern = "unmatched-pattern",
        /// No rule covers a route or a method.
        Uncovered = "uncovered",
        /// A rule covers only some paths of a route.
        PartlyCovered = "partly-covered",
        /// A handler has no attribute, under a rule that its neighbours do not trust.
        UnguardedHandler = "unguarded-handler",
        /// A route falls to a catch-all rule, past a stricter one that seems meant for it.
        FallsThrough = "falls-through",
        /// A handler that writes checks whose data it is only afterwards.
        CheckAfterWrite = "check-after-write",
        /// A request breaks an invariant.
        BrokenInvariant = "broken-invariant",
        /// An invariant has neither a proof nor a counterexample.
        UnprovedInvariant = "unproved-invariant",
        /// An invariant covers nothing.
        IdleInvariant = "idle-invariant",
        /// One of a policy's tests fails.
        FailedTest = "failed-test",
        /// No test reaches a rule.
        UnreachedRule = "unreached-rule",
        /// A waiver excuses nothing.
        UnusedWaiver = "unused-waiver",
        /// A key for tokens is unusable or weak.
        DoubtfulKey = "doubtful-key",
        /// A clause has no SQL that selects the same rows.
        Untranslatable = "untranslatable",
        /// A column does not fit the row's type or its use.
        ColumnMismatch = "column-mismatch",
        /// The rule needs a caller, and the context has none.
        NoCaller = "no-caller",
        /// The rule read a part of the request that cannot be parsed.
        MalformedRequest = "malformed-request",
        /// Application code that the rule called failed.
        ApplicationFailed = "application-failed",
        /// The rule failed on these values.
        EvaluationFailed = "evaluation-failed",
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
