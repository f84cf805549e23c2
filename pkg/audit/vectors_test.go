package audit_test

import (
	"bytes"
	"crypto/x509"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// docs/spec.md describes this file.
type vectorFile struct {
	Chaincode   string                `json:"chaincode"`
	Roots       map[string]ledger.Hex `json:"roots"`
	Statement   ledger.Hex            `json:"statement"`
	Records     []vector              `json:"records"`
	Blocks      []vector              `json:"blocks"`
	Epochs      []vector              `json:"epochs"`
	Checkpoints []vector              `json:"checkpoints"`
	Exports     []vector              `json:"exports"`
}

type vector struct {
	Name  string      `json:"name"`
	Bytes ledger.Hex  `json:"bytes"`
	Fault audit.Kind  `json:"fault,omitempty"`
	Value ledger.Hash `json:"value,omitzero"`
}

func vectors() (vectorFile, ledger.Statement, ledger.Trust) {
	file := testnet.Decode[vectorFile](must.Get(os.ReadFile("testdata/vectors.json")))
	trust := ledger.Trust{Roots: ledger.Roots{}, Chaincode: file.Chaincode}
	for organisation, der := range file.Roots {
		trust.Roots[organisation] = must.Get(x509.ParseCertificates(der))
	}
	return file, must.Get(ledger.ParseStatement(file.Statement)), trust
}

var malformed = []audit.Fault{{Kind: audit.Malformed}}

func TestVectors(t *testing.T) {
	file, statement, trust := vectors()
	run := func(all []vector, check func(in *bytes.Reader) (ledger.Hash, []audit.Fault)) {
		for _, v := range all {
			value, faults := check(bytes.NewReader(v.Bytes))
			if first := append(faults, audit.Fault{})[0]; first.Kind != v.Fault || (v.Fault == "" && value != v.Value) {
				t.Errorf("%s: got %s and %v", v.Name, value, faults)
			}
		}
	}
	run(file.Records, func(in *bytes.Reader) (ledger.Hash, []audit.Fault) {
		block, err := ledger.ReadBlock(io.MultiReader(bytes.NewReader(make([]byte, 48)), in))
		if err != nil || in.Len() > 0 {
			return ledger.Hash{}, malformed
		}
		return ledger.Hash(block.Record.ID), audit.CheckRecord(&statement, &block)
	})
	run(file.Blocks, func(in *bytes.Reader) (ledger.Hash, []audit.Fault) {
		var links []audit.Link
		for in.Len() > 0 {
			block, err := ledger.ReadBlock(in)
			if links = append(links, audit.Link{Block: block}); err != nil {
				return ledger.Hash{}, malformed
			}
		}
		chain := audit.NewChain(&statement, ledger.Head{})
		faults := chain.Add(links)
		return chain.Head().Hash, append(faults, chain.End()...)
	})
	run(file.Epochs, func(in *bytes.Reader) (ledger.Hash, []audit.Fault) {
		chain := ledger.NewEpochChain(statement.Ledger, statement.Pools[0].Name)
		for in.Len() > 0 {
			if epoch, err := ledger.ReadEpoch(in); err != nil {
				return ledger.Hash{}, malformed
			} else if chain.Add(&epoch) != nil {
				return ledger.Hash{}, []audit.Fault{{Kind: audit.BadEpoch}}
			}
		}
		return chain.Head().Hash, nil
	})
	run(file.Checkpoints, func(in *bytes.Reader) (ledger.Hash, []audit.Fault) {
		checkpoint, err := ledger.ReadCheckpoint(in)
		if err != nil || in.Len() > 0 {
			return ledger.Hash{}, malformed
		}
		signed, _, faults := audit.CheckCheckpoint(&checkpoint, trust)
		return signed.Digest(), faults
	})
	run(file.Exports, func(in *bytes.Reader) (ledger.Hash, []audit.Fault) {
		result := must.Get(audit.Verify(t.Context(), in, audit.Options{Trust: trust}))
		return result.Digest, result.Faults
	})
}

func TestHalfIsNoMajority(t *testing.T) {
	file, _, trust := vectors()
	checkpoint := must.Get(ledger.ReadCheckpoint(bytes.NewReader(file.Checkpoints[0].Bytes)))
	trust.Roots["FourthMSP"] = trust.Roots["InsurerMSP"]
	if _, _, err := checkpoint.Verify(trust); err == nil || !strings.Contains(err.Error(), "2 of the 4") {
		t.Fatal(err)
	}
}

func TestAnyChangedByteFails(t *testing.T) {
	file, _, trust := vectors()
	export := file.Exports[0].Bytes
	for at := range export {
		changed := slices.Clone(export)
		changed[at] ^= 1 << (at % 8)
		if faults := must.Get(audit.Verify(t.Context(), bytes.NewReader(changed), audit.Options{Trust: trust})).Faults; len(faults) == 0 || !strings.Contains(faults[0].Detail, " ") {
			t.Fatalf("byte %d: %v", at, faults)
		}
	}
}

func TestOversizedFieldsAreNotAllocated(t *testing.T) {
	file, _, trust := vectors()
	export := file.Exports[0].Bytes
	var before, after runtime.MemStats
	for at := range len(export) - 4 {
		if export[at] != 0 { // every length and count starts with a zero
			continue
		}
		changed := slices.Concat(export[:at], []byte{0x7f}, export[at+1:])
		runtime.ReadMemStats(&before)
		must.Get(audit.Verify(t.Context(), bytes.NewReader(changed), audit.Options{Trust: trust}))
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 2<<20 {
			t.Fatalf("byte %d made it allocate %d bytes", at, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

func FuzzExport(f *testing.F) {
	file, statement, trust := vectors()
	for _, v := range file.Exports {
		f.Add([]byte(v.Bytes))
	}
	f.Fuzz(func(t *testing.T, export []byte) {
		if result := must.Get(audit.Verify(t.Context(), bytes.NewReader(export), audit.Options{Trust: trust})); len(result.Faults) == 0 && result.Digest != statement.Digest() {
			t.Error("a forgery passed")
		}
	})
}

// Whatever decodes must encode to the bytes that were read.
func FuzzEncodings(f *testing.F) {
	file, _, trust := vectors()
	f.Add([]byte(file.Statement))
	for _, v := range slices.Concat(file.Blocks, file.Epochs, file.Checkpoints) {
		f.Add([]byte(v.Bytes))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if block, err := ledger.ReadBlock(bytes.NewReader(b)); err == nil && !bytes.HasPrefix(b, block.Bytes()) {
			t.Error("a block has two encodings")
		}
		if epoch, err := ledger.ReadEpoch(bytes.NewReader(b)); err == nil && !bytes.HasPrefix(b, epoch.Bytes()) {
			t.Error("an epoch has two encodings")
		}
		if statement, err := ledger.ParseStatement(b); err == nil && !bytes.Equal(b, statement.Bytes()) {
			t.Error("a statement has two encodings")
		}
		if checkpoint, err := ledger.ReadCheckpoint(bytes.NewReader(b)); err == nil {
			if audit.CheckCheckpoint(&checkpoint, trust); !bytes.HasPrefix(b, checkpoint.Bytes()) {
				t.Error("a checkpoint has two encodings")
			}
		}
	})
}

func TestTheVerifierIsNoLaxerThanTheSpec(t *testing.T) {
	n := testnet.InProcess(t)
	good := must.Get(n.Client(testnet.Lab).Auditor().Checkpoint(t.Context(), 0))
	selfRooted := n.Sim.Trust()
	for organisation := range selfRooted.Roots {
		selfRooted.Roots[organisation] = []*x509.Certificate{n.Sim.Issue(organisation, "peer0", "peer").Certificate}
	}
	n.Refused(third(good.Verify(selfRooted)), ledger.ErrIntegrity)

	config := n.Config(testnet.Lab)
	synctest.Test(t, func(t *testing.T) { // on whose clock a caller can name the very millisecond
		testnet.Gateway(config).Skew = time.Until(time.UnixMilli(0))
		good = must.Get(config.Ledger.Endorse(t.Context(), testnet.Call("Checkpoint", nil)))
	})
	if must.Get(good.Signers(config.Trust, time.Now())); !must.Get(good.Statement()).Time.IsZero() {
		t.Fatal("the statement has a time")
	}
	n.Refused(third(good.Verify(config.Trust)), ledger.ErrIntegrity)
}

func third(_ ledger.Statement, _ []string, err error) error { return err }
