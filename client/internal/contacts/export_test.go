package contacts

import (
	"context"
	"encoding/hex"

	"github.com/maskledger/maskledger/client/internal/owned"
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

func (r Rogue) Page(n int) owned.Keys     { return r.mailbox.pages().at(n) }
func (r Rogue) Question(n int) owned.Keys { return r.mailbox.questions().at(n) }
func (r Rogue) Answer(n int) owned.Keys   { return r.mailbox.answers().at(n) }

func (r Rogue) Addresses(ctx context.Context, page int) []byte {
	return must.Get(r.desk.readPage(ctx, must.Get(r.desk.look(ctx, r.desk.Caller.Majority(), r.Page(page)))[0], r.patient.Reply.Key))
}

func (r Rogue) Copy(ctx context.Context, from, to owned.Keys, content []byte) {
	letter, err := r.desk.fetch(ctx, r.desk.Caller.Majority(), from)
	must.Do(err)
	must.Do(r.desk.send(ctx, outgoing{to, letter.Letter, content}))
}

func (r Rogue) Fill(ctx context.Context, to owned.Keys, body string, content []byte) {
	must.Do(r.desk.send(ctx, outgoing{to, sealed.Letter{Body: []byte(body)}, content}))
}

func (r Rogue) QuestionsSeed() crypto.Seed { return r.mailbox.questions().seed }

func (r Rogue) PagesSeed() crypto.Seed { return r.mailbox.pages().seed }

// Vectors names each box and message that docs/spec.md defines, for fixed inputs.
func Vectors() map[string]string {
	ledgerID, salt := ledger.Hash{7}, ledger.Hash{3}
	d := &Desk{name: "LabMSP/lab", root: box{crypto.Seed{2}, ledgerID}.sub("desk")}
	p := &patient{Number: "urn:example:mrn|4711", File: file{Salt: salt}}
	l, own := d.linkOf(p), box{crypto.Seed{1}, ledgerID}
	t := tieOf(own, acceptance{Salt: salt})
	letter := plain(t.mailbox().answers().at(0), answer{true}).signedWith(t.key())
	filing, mailboxSeed := sealed.Filing{Number: p.Number}, t.mailbox().seed
	redemption := must.Get(Redemption(l.token(), ledger.Hash{5}))
	vectors := map[string]string{
		"link":       l.token(),
		"redemption": string(wire.Encode(redemption)), "mark": markOf("a.txt", ledger.Hash{4}, ledger.ID{}).String(),
	}
	for name, keys := range map[string]owned.Keys{
		"file": d.fileKeys(p), "reply": d.replyKeys(p), "register": d.register().at(0), "log": d.logOf(p.Number, 0).at(0),
		"retraction": d.retractionOf(p.Number, ledger.ID{6}), "offer": l.offer("1961-06-15"), "voucher": l.voucher(),
		"acceptance": acceptances(own).at(0), "issued": t.issued().at(0), "life": t.mailbox().life(), "page": t.mailbox().pages().at(0),
		"question": t.mailbox().questions().at(0), "answer": letter.to, "address": t.stock().at(0),
	} {
		vectors[name+"_id"] = keys.ID.String()
	}
	for name, content := range map[string][]byte{
		"desk_seed": d.root.seed[:], "contact_key": t.key()[32:], "mailbox_seed": mailboxSeed[:], "answer_letter": []byte(letter.letter.Note().Annex.Letter),
		"filing_signed_bytes": filing.SignedBytes(ledgerID, d.name, ledger.ID{6}), "address": storing.AddressOf(t.stock().at(0)).Bytes(),
	} {
		vectors[name] = hex.EncodeToString(content)
	}
	return vectors
}

// Forge files a record under a number with another key than its contact's.
func Forge(desk *Desk, number string, record ledger.ID) []sealed.Filing {
	t := tieOf(box{crypto.NewSeed(), desk.root.ledgerID}, acceptance{offer: offer{Number: number}})
	return []sealed.Filing{t.filing(desk.name, record)}
}
