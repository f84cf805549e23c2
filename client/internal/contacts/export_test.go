package contacts

import (
	"context"
	"encoding/hex"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// A Rogue does to a contact's mailbox all that its seed allows.
type Rogue struct {
	desk    *Desk
	patient *patient
	mailbox mailbox
}

func NewRogue(ctx context.Context, desk *Desk, number string) Rogue {
	p := must.Get(desk.find(ctx, number))
	return Rogue{desk, p, desk.mailboxOf(p)}
}

func (r Rogue) Page(n int) owned.Keys     { return r.mailbox.pages().At(n) }
func (r Rogue) Question(n int) owned.Keys { return r.mailbox.questions().At(n) }
func (r Rogue) Answer(n int) owned.Keys   { return r.mailbox.answers().At(n) }

func (r Rogue) Addresses(ctx context.Context, page int) []byte {
	return must.Get(r.desk.readPages(ctx, r.patient.Reply.Key, must.Get(r.desk.Look(ctx, r.desk.Caller.Majority(), r.Page(page)))...))[0]
}

func (r Rogue) Copy(ctx context.Context, from, to owned.Keys, content []byte) {
	letter, err := r.desk.Fetch(ctx, r.desk.Caller.Majority(), from)
	must.Do(err)
	must.Do(r.desk.Send(ctx, post.Outgoing{To: to, Letter: letter.Letter, Content: content}))
}

func (r Rogue) Fill(ctx context.Context, to owned.Keys, body string, content []byte) {
	must.Do(r.desk.Send(ctx, post.Outgoing{To: to, Letter: sealed.Letter{Body: []byte(body)}, Content: content}))
}

func (r Rogue) QuestionsSeed() crypto.Seed { return r.mailbox.questions().Seed }

func (r Rogue) PagesSeed() crypto.Seed { return r.mailbox.pages().Seed }

// Vectors names each box and message that docs/spec.md defines, for fixed inputs.
func Vectors() map[string]string {
	ledgerID, salt := ledger.Hash{7}, ledger.Hash{3}
	d := &Desk{name: "LabMSP/lab", root: post.Box{Seed: crypto.Seed{2}, LedgerID: ledgerID}.Sub("desk")}
	p := &patient{Number: "urn:example:mrn|4711", File: file{Salt: salt}}
	l, own := d.linkOf(p), post.Box{Seed: crypto.Seed{1}, LedgerID: ledgerID}
	t := tieOf(own, acceptance{Salt: salt})
	letter := post.Plain(t.mailbox().answers().At(0), answer{true}).SignedWith(t.key())
	filing, mailboxSeed := sealed.Filing{Number: p.Number}, t.mailbox().Seed
	redemption := must.Get(Redemption(l.token(), ledger.Hash{5}))
	vectors := map[string]string{
		"link":       l.token(),
		"redemption": string(wire.Encode(redemption)), "mark": markOf("a.txt", ledger.Hash{4}, ledger.ID{}).String(),
	}
	for name, keys := range map[string]owned.Keys{
		"file": d.fileKeys(p), "reply": d.replyKeys(p), "register": d.register().At(0), "log": d.logOf(p.Number, 0).At(0),
		"retraction": d.retractionOf(p.Number, ledger.ID{6}), "offer": l.offer("1961-06-15"), "voucher": l.voucher(),
		"acceptance": acceptances(own).At(0), "issued": t.issued().At(0), "life": t.mailbox().life(), "page": t.mailbox().pages().At(0),
		"question": t.mailbox().questions().At(0), "answer": letter.To, "address": t.stock().At(0),
	} {
		vectors[name+"_id"] = keys.ID.String()
	}
	for name, content := range map[string][]byte{
		"desk_seed": d.root.Seed[:], "contact_key": t.key()[32:], "mailbox_seed": mailboxSeed[:], "answer_letter": []byte(letter.Letter.Note().Annex.Letter),
		"filing_signed_bytes": filing.SignedBytes(ledgerID, d.name, ledger.ID{6}), "address": storing.AddressOf(t.stock().At(0)).Bytes(),
	} {
		vectors[name] = hex.EncodeToString(content)
	}
	return vectors
}

// Forge files a record under a number with another key than its contact's.
func Forge(desk *Desk, number string, record ledger.ID) []sealed.Filing {
	t := tieOf(post.Box{Seed: crypto.NewSeed(), LedgerID: desk.root.LedgerID}, acceptance{offer: offer{Number: number}})
	return []sealed.Filing{t.filing(desk.name, record)}
}

// RepeatAcceptance does what a thief with the patient's seed can.
func RepeatAcceptance(ctx context.Context, store storing.Store, seed crypto.Seed) {
	office := post.NewOffice(store)
	box := acceptances(must.Get(office.BoxOf(ctx, store.Caller.Majority(), seed)))
	letter := must.Get(office.Fetch(ctx, store.Caller.Majority(), box.At(0)))
	must.Do(office.Send(ctx, post.Outgoing{To: box.At(1), Letter: letter.Letter}))
}
