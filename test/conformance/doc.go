// Package conformance holds the tests that run both in process and on Fabric.
package conformance
