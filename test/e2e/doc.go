// Package e2e tests the built command, the scripts and the nodes themselves, on Fabric only.
package e2e
