// Package ledger is what the chaincode, the SDK and offline verifiers share:
// the static chain's types, the bytes that hashes and signatures cover, the
// limits, and the error codes. It knows nothing of Fabric's APIs and opens no
// file or connection. docs/spec.md gives every encoding byte by byte.
package ledger
