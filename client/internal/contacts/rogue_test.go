package contacts_test

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// storeOf returns what lies behind a client, which the SDK does not export.
func storeOf(c *client.Client) storing.Store {
	return *(*storing.Store)(reflect.ValueOf(c).Elem().FieldByName("store").Addr().UnsafePointer())
}

func deskAs(c *testnet.Contact, profile string) *contacts.Desk {
	return must.Get(contacts.NewDesk(c.Context(), storeOf(c.Client(profile)), c.Desk.Name(), c.DeskSeed))
}

func rogueOf(c *testnet.Contact) contacts.Rogue {
	return contacts.NewRogue(c.Context(), deskAs(c, testnet.Insurer), testnet.Number)
}

func TestCopiedFilledAndErasedLettersAreSkipped(t *testing.T) {
	ctx, c := t.Context(), testnet.InProcess(t).Connected()
	rogue := rogueOf(c)
	first := must.Get(c.Desk.Ask(ctx, testnet.Number, client.Ask{Purpose: "First"}))
	must.Get(c.Patient.Answer(ctx, c.Desk.Name(), first, true))
	rogue.Copy(ctx, rogue.Question(0), rogue.Question(1), nil)
	rogue.Fill(ctx, rogue.Question(2), `{"purpose":"Unsigned"}`, nil)
	rogue.Fill(ctx, rogue.Question(3), `not JSON`, nil)
	must.Get(c.Client(testnet.Insurer).Owner(rogue.QuestionsSeed()).Erase(ctx, rogue.Question(3).ID))
	must.Get(c.Desk.Ask(ctx, testnet.Number, client.Ask{Purpose: "Second"}))
	if requests := must.Get(c.Patient.Requests(ctx)); len(requests) != 1 || requests[0].Purpose != "Second" {
		t.Fatalf("%+v", requests)
	}
	rogue.Copy(ctx, rogue.Answer(0), rogue.Answer(4), nil)
	if asked := must.Get(c.Desk.Questions(ctx, testnet.Number)); len(asked) != 2 || asked[0].State != contacts.Shared || asked[1].State != contacts.Withdrawn {
		t.Fatalf("%+v", asked)
	}
}

func TestAPlantedPageRedirectsNothing(t *testing.T) {
	ctx, c := t.Context(), testnet.InProcess(t).Connected()
	rogue, thief := rogueOf(c), &testnet.Contact{Net: c.Net, Desk: c.Desk, Seed: crypto.NewSeed()}
	thief.Patient = c.Client(testnet.Insurer).Owner(thief.Seed)
	must.Get(thief.Patient.Accept(ctx, must.Get(thief.Offer(client.Offer{Number: "thief"})), testnet.Born))
	theirs := contacts.NewRogue(ctx, deskAs(c, testnet.Insurer), "thief")
	addresses := theirs.Addresses(ctx, 0)
	rogue.Fill(ctx, rogue.Page(4), fmt.Sprintf(`{"digest":"%x"}`, sha256.Sum256(addresses)), addresses)
	rogue.Copy(ctx, theirs.Page(0), rogue.Page(5), addresses)
	for page := range 4 {
		must.Get(c.Client(testnet.Insurer).Owner(rogue.PagesSeed()).Erase(ctx, rogue.Page(page).ID))
	}
	files := testnet.Files(2)
	if _, err := c.Send(c.Desk, client.DeliverOptions{}, files...); !errors.Is(err, client.ErrStockEmpty) || len(thief.Records()) > 0 {
		t.Fatal(err, thief.Records())
	}
	must.Get(c.Patient.Renew(ctx)) // which counts only the pages that the desk can use
	must.Get(c.Send(c.Desk, client.DeliverOptions{}, files...))
	c.RequireDelivered(2)
}

func TestAGapHidesNothingAndAnOldAddressDeliversNothing(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, c := t.Context(), n.Connected()
		addresses := rogueOf(c).Addresses(ctx, 3)
		last := must.Get(storing.AddressFrom([storing.AddressSize]byte(addresses[len(addresses)-storing.AddressSize:])))
		id := must.Get(n.Client(testnet.Insurer).Deposit(ctx, must.Get(client.ParseAddress(last.Encode())), client.FileOf("no allergies", nil), client.PutOptions{Pool: c.Pool}))
		if record := c.Record(id); record.Apart != contacts.Unverified || record.Contact != "" || len(must.Get(c.Desk.Deliveries(ctx, testnet.Number))) > 0 {
			t.Fatalf("%+v", record)
		}
		n.Opens(c.Patient, c.Deliver(1)...)
	})
}

func TestOnlyTheContactsKeyFilesARecord(t *testing.T) {
	ctx, c := t.Context(), testnet.InProcess(t).Connected()
	desk, id := deskAs(c, testnet.Lab), ledger.ID{1}
	if _, isFiled, err := desk.Filed(ctx, testnet.Number); err != nil || isFiled(id, contacts.Forge(desk, testnet.Number, id)) {
		t.Fatal("a stranger who knows the number has filed a record under it")
	}
}

func TestAnOfferInAnothersNameIsRefused(t *testing.T) {
	ctx, c := t.Context(), testnet.InProcess(t).Strangers()
	for at, profile := range []string{testnet.Insurer, testnet.Lab + ":porter"} {
		links := must.Get(deskAs(c, profile).Offer(ctx, []contacts.Offer{{Number: fmt.Sprint(at), Name: "Ada", Born: testnet.Born}}))
		c.Refused(testnet.Second(c.Patient.Accept(ctx, links[0], testnet.Born)), ledger.ErrIntegrity)
	}
	if slices.ContainsFunc(must.Get(c.Desk.Contacts(ctx)), func(c client.Contact) bool { return c.State != client.ContactOffered }) {
		t.Fatal("it was answered")
	}
}

func TestARepeatedAcceptanceHoldsUpNoRekey(t *testing.T) {
	ctx, c, to := t.Context(), testnet.InProcess(t).Connected(), crypto.NewSeed()
	c.Deliver(2)
	contacts.RepeatAcceptance(ctx, storeOf(c.Client(testnet.Insurer)), c.Seed)
	must.Get(c.Patient.BeginRekey(ctx, to))
	heir := c.Client(testnet.Hospital).Owner(to)
	if moved := must.Get(heir.FinishRekey(ctx, client.RekeyOptions{})).Moved; moved != 2 || len(must.Get(heir.Records(ctx))) != 2 {
		t.Fatalf("it moved %d records", moved)
	}
}

func TestVectors(t *testing.T) {
	testnet.Golden(t, "testdata/vectors.json", append(must.Get(json.MarshalIndent(contacts.Vectors(), "", "  ")), '\n'))
}
