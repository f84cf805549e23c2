package e2e

import (
	"testing"

	"github.com/maskledger/maskledger/test/testnet"
)

func TestTheReleasedCommandWorksWithThisChaincode(t *testing.T) {
	c := newCast(testnet.Real(t))
	c.binary = c.Released()
	path := c.file("record", 1000)
	c.mainJob(path)
	id := c.run(c.patient, "put", path)
	c.run(c.insurer, "request", id, "--purpose", "Claim 4711")
	c.run(c.patient, "grant", id, "--to", c.Client(c.insurer).Identity().Name(), "--until", "1h")
	c.run(c.keeper, "rotate")
	c.run(c.patient, "agent", "--once")
	c.reads(c.insurer, id, path)
	c.run(c.keeper, "rotate", "--prepare")
	c.run(c.patient, "revoke", id, "--to", c.Client(c.insurer).Identity().Name(), "--now")
	c.fails(3, "revoked", c.command(c.insurer, "get", id))
	c.run(c.patient, "erase", id, "--yes")
	c.fails(3, "erased", c.command(c.patient, "get", id))
	c.run(c.insurer, "audit")
}
