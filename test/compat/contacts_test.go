package compat

import (
	"crypto/x509"
	"os"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

type contactsFixture struct {
	State fabricsim.State
	Blobs map[ledger.Hash][]byte
	Link  string
	Root  []byte // of the lab's organisation then
}

// restoreContacts returns a way to make clients that trust the lab's certificates of that time.
func restoreContacts(n *testnet.Net, path string) (contactsFixture, func(profile string) *client.Client) {
	fixture := testnet.Decode[contactsFixture](must.Get(os.ReadFile(path)))
	n.Sim.Restore(fixture.State)
	for digest, blob := range fixture.Blobs {
		n.Overwrite(ledger.Record{CiphertextDigest: digest}, blob)
	}
	return fixture, func(profile string) *client.Client {
		config := n.Config(profile)
		config.Trust.Roots[ledgertest.HospitalB] = append(config.Trust.Roots[ledgertest.HospitalB], must.Get(x509.ParseCertificate(fixture.Root)))
		return client.New(config)
	}
}

// testdata/contacts.json was written by the first release with contacts, abouts and titles, and must never change. The patient's seed is {1}, and
// the lab's {2}. Under 4711 it has sent a result, its correction and a retracted one, has been granted the correction, and has one open and one
// declined question. The number 4712 has an offer that lasts until 2126, and 4713 had a contact with the same patient that has ended.
func TestContactsOpenWhole(t *testing.T) {
	ctx, n := t.Context(), testnet.InProcess(t)
	fixture, as := restoreContacts(n, "testdata/contacts.json")
	patient, lab := as(testnet.Hospital).Owner(crypto.Seed{1}), as(testnet.Lab).Provider(crypto.Seed{2})
	desk := must.Get(lab.Desk(ctx, ""))
	found := must.Get(patient.Records(ctx))
	if len(found) != 3 || found[0].ReplacedBy != found[1].ID || !found[2].Retracted || found[1].Contact != lab.Name() || found[1].About.Kind != "lab" || found[1].About.Date == "" {
		t.Fatalf("%+v", found)
	}
	shared, asked := must.Get(desk.Shared(ctx, "4711")), must.Get(desk.Questions(ctx, "4711"))
	if len(shared) != 1 || shared[0].About != found[1].About || len(asked) != 2 || asked[0].State != "declined" || len(must.Get(patient.Requests(ctx))) != 1 {
		t.Fatalf("%+v\n%+v", shared, asked)
	}
	if content := must.Get(must.Get(lab.Open(ctx, found[1].ID)).Bytes(ctx)); string(content) != string(must.Get(must.Get(patient.Open(ctx, found[1].ID)).Bytes(ctx))) || len(content) == 0 {
		t.Fatal(string(content))
	}
	contacts := must.Get(desk.Contacts(ctx))
	if len(contacts) != 3 || contacts[0].State != client.ContactConnected || contacts[1].State != client.ContactOffered || contacts[2].State != client.ContactEnded {
		t.Fatalf("%+v", contacts)
	}
	if directory := must.Get(as(testnet.Hospital).Directory(ctx)); directory[0].Title != "Haematology" {
		t.Fatalf("%+v", directory)
	}
	must.Get(patient.Accept(ctx, fixture.Link, testnet.Born))
	n.Rotate(client.DefaultPool)
	must.Do(desk.Deliver(ctx, "4711", []client.File{client.FileOf("wrong.txt", []byte("wrong")), client.FileOf("first.txt", []byte("first"))}, client.DeliverOptions{}, func(at int, stored client.Stored) {
		if must.Do(stored.Err); stored.Existing != (at == 1) {
			t.Errorf("%d: %+v", at, stored)
		}
	}))
	n.AuditPasses()
}
