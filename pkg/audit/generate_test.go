package audit_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/json"
	"encoding/pem"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	pb "github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// TestGenerateVectors writes the vectors if their file is missing. Each expected fault is stated here, not computed.
func TestGenerateVectors(t *testing.T) {
	if _, err := os.Stat("testdata/vectors.json"); err == nil {
		t.Skip("the vectors exist")
	}
	ctx, n, seed := t.Context(), testnet.InProcess(t), crypto.NewSeed()
	c := n.Client(testnet.Hospital)
	first := n.Put(c.Owner(seed), client.DefaultPool)
	must.Get(c.Deposit(ctx, must.Get(c.Owner(seed).Address(ctx)), testnet.Files(1)[0], client.PutOptions{}))
	n.Rotate(client.DefaultPool)
	must.Get(c.Owner(seed).Put(ctx, client.FileOf("inline", []byte("abc")), client.PutOptions{Inline: true}))
	var export bytes.Buffer
	statement := must.Get(c.Auditor().Audit(ctx, client.AuditOptions{Export: &export, WorkBits: 12})).Statement
	file := vectorFile{Chaincode: "maskledger", Roots: map[string]ledger.Hex{}, Statement: statement.Bytes()}
	for organisation, roots := range n.Sim.Trust().Roots {
		file.Roots[organisation] = roots[0].Raw
	}
	keyring, counter := n.KeysOf(seed, first)
	blocks := must.Get(c.LatestBlocks(ctx, 3))
	file.Records = recordVectors(blocks, statement.Ledger, keyring.SigningKey(counter))
	file.Blocks = blockVectors(blocks, statement)
	file.Epochs = epochVectors(must.Get(c.Epochs(ctx, client.DefaultPool, 1, 2)), statement)
	file.Checkpoints = checkpointVectors(n, must.Get(audit.ReadCheckpoint(bytes.NewReader(export.Bytes()))), statement.Digest())
	file.Exports = exportVectors(export.Bytes(), statement.Digest())
	must.Do(os.WriteFile("testdata/vectors.json", append(must.Get(json.MarshalIndent(file, "", " ")), '\n'), 0o644))
}

func flipped(b []byte, at int) []byte {
	b = slices.Clone(b)
	b[(at+len(b))%len(b)] ^= 2
	return b
}

func recordVectors(blocks []ledger.Block, ledgerID ledger.Hash, key ed25519.PrivateKey) []vector {
	body := func(b ledger.Block) []byte { return b.Bytes()[48:] }
	signed := func(b ledger.Block, on ledger.Hash, change func(*ledger.Record)) []byte {
		change(&b.Record)
		b.Record.Signature = ed25519.Sign(key, b.Record.SignedBytes(on))
		return body(b)
	}
	own, deposit := body(blocks[0]), body(blocks[1])
	return []vector{
		{"an owner's record", own, "", ledger.Hash(blocks[0].Record.ID)},
		{"a deposit", deposit, "", ledger.Hash(blocks[1].Record.ID)},
		{Name: "a changed signature", Bytes: flipped(own, -40), Fault: audit.BadSignature},
		{Name: "a changed digest", Bytes: flipped(own, 40), Fault: audit.BadSignature},
		{Name: "signed for another ledger", Bytes: signed(blocks[0], ledger.Hash{}, func(*ledger.Record) {}), Fault: audit.BadSignature},
		{Name: "a deposit with a changed authorisation", Bytes: flipped(deposit, -100), Fault: audit.BadSignature},
		{Name: "a deposit by an unauthorised key", Bytes: signed(blocks[1], ledgerID, func(r *ledger.Record) {
			r.Deposit = &ledger.Deposit{Key: ledger.PublicKey(key[32:]), Signature: r.Deposit.Signature}
		}), Fault: audit.BadSignature},
		{Name: "in no pool", Bytes: signed(blocks[0], ledgerID, func(r *ledger.Record) { r.Pool = "other" }), Fault: audit.BadRecord},
		{Name: "the wrong width", Bytes: signed(blocks[0], ledgerID, func(r *ledger.Record) { r.Width++ }), Fault: audit.BadRecord},
		{Name: "too large to be inline", Bytes: signed(blocks[0], ledgerID, func(r *ledger.Record) { r.Inline, r.Size, r.Width = true, 80000, 10000 }), Fault: audit.BadRecord},
		{Name: "a flag of 2", Bytes: flipped(own, -66), Fault: audit.Malformed},
		{Name: "a pool's name over its limit", Bytes: signed(blocks[0], ledgerID, func(r *ledger.Record) { r.Pool = strings.Repeat("a", 33) }), Fault: audit.Malformed},
		{Name: "a size over its limit", Bytes: flipped(own, 12), Fault: audit.Malformed},
		{Name: "cut short", Bytes: own[:len(own)-1], Fault: audit.Malformed},
		{Name: "a trailing byte", Bytes: append(slices.Clone(own), 0), Fault: audit.Malformed},
	}
}

func blockVectors(b []ledger.Block, statement ledger.Statement) []vector {
	chain := func(blocks ...ledger.Block) (all []byte) {
		for _, block := range blocks {
			all = append(all, block.Bytes()...)
		}
		return all
	}
	backdated, other, repeated, rootless := b[1], b[2], b[2], b[0]
	backdated.Published, other.Published = backdated.Published.Add(-time.Hour), other.Published.Add(time.Hour)
	repeated.Record, rootless.Previous = b[0].Record, ledger.Hash{}
	return []vector{
		{"the whole chain", chain(b...), "", statement.Chain.Hash},
		{Name: "a backdated block", Bytes: chain(b[0], backdated, b[2]), Fault: audit.BlockChanged},
		{Name: "a first block of no ledger", Bytes: chain(rootless, b[1], b[2]), Fault: audit.BlockChanged},
		{Name: "a dropped block", Bytes: chain(b[0], b[2]), Fault: audit.BlockMissing},
		{Name: "two blocks swapped", Bytes: chain(b[1], b[0], b[2]), Fault: audit.BlockOrder},
		{Name: "a block twice", Bytes: chain(b[0], b[1], b[1], b[2]), Fault: audit.BlockOrder},
		{Name: "the last block cut off", Bytes: chain(b[0], b[1]), Fault: audit.Truncated},
		{Name: "another last block", Bytes: chain(b[0], b[1], other), Fault: audit.Fork},
		{Name: "a record twice", Bytes: chain(b[0], b[1], repeated), Fault: audit.Duplicate},
		{Name: "a time after the year 9999", Bytes: flipped(chain(b...), 40), Fault: audit.Malformed},
	}
}

func epochVectors(e []ledger.Epoch, statement ledger.Statement) []vector {
	bad := func(name string, change func(*ledger.Epoch)) vector {
		second := e[1]
		change(&second)
		return vector{Name: name, Bytes: append(e[0].Bytes(), second.Bytes()...), Fault: audit.BadEpoch}
	}
	const s = crypto.ShardSize
	infinity := func(size int) []byte { return append([]byte{0xc0}, make([]byte, size-1)...) }
	return []vector{
		{"two epochs", append(e[0].Bytes(), e[1].Bytes()...), "", statement.Pools[0].Epochs.Hash},
		bad("another pool's", func(x *ledger.Epoch) { x.Pool = "other" }),
		bad("a skipped number", func(x *ledger.Epoch) { x.Number++ }),
		bad("a wrong previous hash", func(x *ledger.Epoch) { x.Previous = statement.Ledger }),
		bad("S and T of different epochs", func(x *ledger.Epoch) { x.Anchors = slices.Concat(x.Anchors[:s], e[0].Anchors[s:]) }),
		bad("a return to the first time-key", func(x *ledger.Epoch) { x.Anchors = e[0].Anchors }),
		bad("a time-key of 1", func(x *ledger.Epoch) { x.Anchors = crypto.Origin().Bytes() }),
		bad("anchors at infinity", func(x *ledger.Epoch) { x.Anchors = slices.Concat(infinity(s), infinity(2*s)) }),
		bad("short anchors", func(x *ledger.Epoch) { x.Anchors = x.Anchors[1:] }),
	}
}

func checkpointVectors(n *testnet.Net, good ledger.Checkpoint, digest ledger.Hash) []vector {
	by := func(as client.Credentials, response []byte) ledger.Endorsement {
		id := must.Get(proto.Marshal(&msp.SerializedIdentity{Mspid: as.Organisation, IdBytes: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: as.Certificate.Raw})}))
		return ledger.Endorsement{Endorser: id, Signature: must.Get(as.Attest(slices.Concat(response, id))).Signature}
	}
	peer := func(organisation string) client.Credentials {
		return client.Credentials(n.Sim.Issue(organisation, "peer1", "peer"))
	}
	with := func(response []byte, work ledger.Work, signers ...client.Credentials) []byte {
		c := ledger.Checkpoint{Response: response, Work: work}
		for _, signer := range signers {
			c.Endorsements = append(c.Endorsements, by(signer, response))
		}
		return c.Bytes()
	}
	a, b, r, none := peer("HospitalAMSP"), peer("InsurerMSP"), good.Response, ledger.Work{}
	renamed := slices.Concat(r[:len(r)-1], []byte("x"))
	stating := func(change func(*ledger.Statement)) []byte {
		statement := must.Get(good.Statement())
		change(&statement)
		action := &pb.ChaincodeAction{Response: &pb.Response{Payload: statement.Bytes()}, ChaincodeId: &pb.ChaincodeID{Name: "maskledger"}}
		return must.Get(proto.Marshal(&pb.ProposalResponsePayload{Extension: must.Get(proto.Marshal(action))}))
	}
	return []vector{
		{"two of three, with work", good.Bytes(), "", digest},
		{"two of three and a stranger, without work", with(r, none, a, peer("StrangerMSP"), b), "", digest},
		{Name: "one of three", Bytes: with(r, none, a), Fault: audit.BadCheckpoint},
		{Name: "two peers of one organisation", Bytes: with(r, none, a, client.Credentials(n.Sim.Issue("HospitalAMSP", "peer2", "peer"))), Fault: audit.BadCheckpoint},
		{Name: "one of three and a stranger", Bytes: with(r, none, a, peer("StrangerMSP")), Fault: audit.BadCheckpoint},
		{Name: "a user in place of a peer", Bytes: with(r, none, a, client.Credentials(n.Sim.Issue("InsurerMSP", "user", "client"))), Fault: audit.BadCheckpoint},
		{Name: "two peers and a user", Bytes: with(r, none, a, b, client.Credentials(n.Sim.Issue("HospitalBMSP", "user", "client"))), Fault: audit.BadCheckpoint},
		{Name: "a field that stands twice", Bytes: with(slices.Concat(r, r), none, a, b), Fault: audit.BadCheckpoint},
		{Name: "after the certificates expired", Bytes: with(stating(func(s *ledger.Statement) { s.Time = s.Time.AddDate(5000, 0, 0) }), none, a, b), Fault: audit.BadCheckpoint},
		{Name: "a pool twice", Bytes: with(stating(func(s *ledger.Statement) { s.Pools = append(s.Pools, s.Pools[0]) }), none, a, b), Fault: audit.BadCheckpoint},
		{Name: "an empty response", Bytes: with(nil, none, a, b), Fault: audit.Malformed},
		{Name: "a peer from another CA", Bytes: with(r, none, a, client.Credentials(testnet.InProcess(n.TB).Sim.Issue("InsurerMSP", "peer0", "peer"))), Fault: audit.BadCheckpoint},
		{Name: "another chaincode's answer", Bytes: with(renamed, none, a, b), Fault: audit.BadCheckpoint},
		{Name: "a changed statement", Bytes: flipped(good.Bytes(), 60), Fault: audit.BadCheckpoint},
		{Name: "a changed signature", Bytes: flipped(good.Bytes(), -20), Fault: audit.BadCheckpoint},
		{Name: "more work than was done", Bytes: with(r, ledger.Work{Bits: 40, Nonce: good.Work.Nonce}, a, b), Fault: audit.BadWork},
		{Name: "a nonce without work", Bytes: with(r, ledger.Work{Nonce: 1}, a, b), Fault: audit.BadWork},
		{Name: "49 bits of work", Bytes: with(r, ledger.Work{Bits: 49}, a, b), Fault: audit.Malformed},
	}
}

func exportVectors(export []byte, digest ledger.Hash) []vector {
	resummed := func(at int) []byte {
		body := flipped(export[:len(export)-sha256.Size], at)
		sum := sha256.Sum256(body)
		return append(body, sum[:]...)
	}
	return []vector{
		{"two epochs and three blocks", export, "", digest},
		{Name: "a changed epoch", Bytes: resummed(bytes.Index(export, []byte("/keeper")) + 1), Fault: audit.BadEpoch},
		{Name: "a changed inline ciphertext", Bytes: resummed(-1), Fault: audit.BlobDamaged},
		{Name: "another ledger in the header", Bytes: resummed(30), Fault: audit.Malformed},
		{Name: "a changed checksum", Bytes: flipped(export, -1), Fault: audit.Malformed},
		{Name: "a trailing byte", Bytes: append(slices.Clone(export), 0), Fault: audit.Malformed},
	}
}
