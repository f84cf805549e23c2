// Package storage keeps records: their blocks in the chain, their keys and notes in the private collection, and their erasure.
//
// A record goes through publish.go, which stores it with its batch; link.go, which gives it a block
// and moves its key into the pages of pages.go; and erase.go.
package storage
