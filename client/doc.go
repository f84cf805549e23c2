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
// After a pool's rotation, no grant from before it opens anything. A provider
// who copied the plaintext keeps it, and so does one who saved both the grant
// and that epoch's shards.
package client
