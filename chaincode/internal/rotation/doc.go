// Package rotation keeps pools and keepers, and moves each pool from one epoch to the next.
//
// An epoch goes through turns.go, which says who may begin; prepare.go and uploads.go, which take
// and prove its shards and keys; commit.go; and sweep.go, which purges the one before.
package rotation
