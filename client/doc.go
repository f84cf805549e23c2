// Package client is the maskledger SDK. All encryption and unlocking happens
// here, on the caller's machine.
//
// A Client joins a Ledger and a blob store, and hands out one value for each
// role: Owner, Provider, Keeper, Auditor and Admin. Package fabric makes a
// Client from a profile, and package ledgertest makes one for tests.
//
// Errors carry a ledger.Code, which errors.Is finds. Read conflicts and
// rotations in mid-flight are retried inside each method. Every type is safe
// for concurrent use, except Document.
//
// # What revocation promises
//
// After a pool's rotation, a grant from before it opens nothing, unless a member
// has kept that epoch's shards or a way back to them. A provider who copied the
// plaintext keeps it. docs/security.md has the limits.
package client
