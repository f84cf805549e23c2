package conformance

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

const number, born = testnet.Number, testnet.Born

func requireIs(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want: %v", err, want)
	}
}

func filedUnder(t *testing.T, desk *client.Desk, number string, want ...ledger.ID) {
	t.Helper()
	shared := must.Get(desk.Shared(t.Context(), number))
	if len(shared) != len(want) || slices.ContainsFunc(shared, func(s client.Shared) bool { return !slices.Contains(want, s.Record) }) {
		t.Fatalf("under %s: %+v, want %v", number, shared, want)
	}
}

func TestOneHospitalDeliversAndAnotherAsks(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, c := t.Context(), n.Connected()
		ids := c.Deliver(3)
		c.RequireDelivered(3)
		n.Opens(c.Patient, ids...)

		second, _ := n.Provider(testnet.Insurer)
		desk := must.Get(second.Desk(ctx, ""))
		must.Do(ledgertest.Connect(ctx, desk, c.Patient, "B-7"))
		ask := client.Ask{Purpose: "Before your operation", Kinds: []string{"lab"}, Since: "2020-01-01"}
		question := must.Get(desk.Ask(ctx, "B-7", ask))
		requests := must.Get(c.Patient.Requests(ctx))
		if must.Get(desk.Ask(ctx, "B-7", ask)) != question || len(requests) != 1 || requests[0].Purpose != ask.Purpose || requests[0].Question.Since != ask.Since || requests[0].From.Name() != second.Name() {
			t.Fatalf("%+v", requests)
		}
		n.Grant(c.Patient, second, ids[:2]...)
		must.Get(c.Patient.Answer(ctx, second.Name(), question, true))
		if asked := must.Get(desk.Questions(ctx, "B-7")); asked[0].State != "shared" || len(must.Get(c.Patient.Requests(ctx))) > 0 {
			t.Fatalf("%+v", asked)
		}
		filedUnder(t, desk, "B-7", ids[:2]...)
		n.Opens(second, ids[:2]...)
		requireIs(t, testnet.Second(desk.Shared(ctx, number)), client.ErrNoContact)

		// Another patient of that hospital, and someone who is none, file nothing under the number.
		other, stranger := n.Owner(), n.Owner()
		must.Do(ledgertest.Connect(ctx, desk, other, "B-8"))
		theirs := n.Put(other, c.Pool)
		n.Grant(other, second, theirs)
		must.Get(stranger.Grant(ctx, second.Name(), []ledger.ID{n.Put(stranger, c.Pool)}, client.GrantOptions{Label: "B-7"}))
		filedUnder(t, desk, "B-7", ids[:2]...)
		filedUnder(t, desk, "B-8", theirs)

		must.Get(c.Patient.Grant(ctx, second.Name(), ids[:1], client.GrantOptions{Until: time.Now().Add(time.Hour)}))
		n.Rotate(c.Pool)
		must.Get(c.Patient.Renew(ctx))
		filedUnder(t, desk, "B-7", ids[0])
		must.Get(c.Patient.Revoke(ctx, ids[0], second.Name()))
		filedUnder(t, desk, "B-7")
		n.AuditPasses()
	})
}

func TestTheFirstReplyWins(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, c := t.Context(), n.Strangers()
		link := must.Get(c.Offer(client.Offer{}))
		requireIs(t, testnet.Second(c.Send(c.Desk, client.DeliverOptions{}, testnet.Files(1)...)), client.ErrNoContact)
		requireIs(t, testnet.Second(c.Patient.Accept(ctx, link, "1961-06-16")), client.ErrBirthDate)
		if offer := must.Get(c.Patient.ReadOffer(ctx, link, born)); offer.Name != "Ada" || offer.Provider != c.Desk.Name() || offer.Number != number {
			t.Fatalf("%+v", offer)
		}
		// The finder has begun to accept, and the patient's reply overtakes theirs.
		finder, sent := crypto.NewSeed(), 0
		slow := n.Hooked(testnet.Insurer, testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if sent++; sent == 2 {
				must.Get(c.Patient.Accept(ctx, link, born))
			}
			return send(call)
		}), nil).Owner(finder)
		requireIs(t, testnet.Second(slow.Accept(ctx, link, born)), client.ErrOfferUsed)
		requireIs(t, testnet.Second(n.Owner().Accept(ctx, link, born)), client.ErrOfferUsed)
		must.Get(n.Client(testnet.Lab).Owner(c.Seed).Accept(ctx, link, born))
		c.Deliver(2)
		c.RequireDelivered(2)
		n.Grant(slow, c.Lab, n.Put(slow, c.Pool))
		filedUnder(t, c.Desk, number)
		if len(must.Get(slow.Contacts(ctx))) != 0 || len(must.Get(slow.Records(ctx))) != 1 || len(must.Get(c.Patient.Contacts(ctx))) != 1 {
			t.Fatal("the finder has a contact or a delivery, or the patient has two")
		}
	})
}

func TestTheDeskJudgesExpiry(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, c := t.Context(), n.Strangers()
		link, sent := must.Get(c.Offer(client.Offer{Until: time.Now().Add(time.Hour)})), 0
		config := n.Config(testnet.Hospital)
		config.Ledger = testnet.Hooks(config.Ledger, testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if sent++; sent < 2 {
				return send(call)
			}
			time.Sleep(2 * time.Hour) // after the client has checked the date
			backdated := n.Config(testnet.Hospital)
			testnet.Gateway(backdated).Skew = -2 * time.Hour
			if testnet.Second(backdated.Ledger.Submit(ctx, call)) == nil {
				t.Error("a backdated reply was taken")
			}
			return n.Config(testnet.Hospital).Ledger.Submit(ctx, call)
		}), nil)
		if _, err := client.New(config).Owner(c.Seed).Accept(ctx, link, born); err == nil || sent < 2 {
			t.Fatal("a late reply has connected")
		}
		if state := must.Get(c.Desk.Contact(ctx, number)).State; state != client.ContactExpired {
			t.Fatal(state)
		}
		requireIs(t, testnet.Second(c.Send(c.Desk, client.DeliverOptions{}, testnet.Files(1)...)), client.ErrNoContact)
		must.Do(ledgertest.Connect(ctx, c.Desk, c.Patient, number))
	})
}

func TestANumberHasOneContact(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, c := t.Context(), n.Strangers()
		var desks sync.WaitGroup
		links, errs := make([][]string, 2), make([]error, 2)
		for at, name := range []string{"Ada", "Bea"} {
			desk := c.DeskOn(n.Client(testnet.Lab))
			desks.Go(func() {
				links[at], errs[at] = desk.Offer(ctx, "", client.Offer{Number: number, Name: name, Born: born})
			})
		}
		if desks.Wait(); (errs[0] == nil) == (errs[1] == nil) || ledger.CodeOf(errors.Join(errs...)) != ledger.ErrExists {
			t.Fatal(errs)
		}
		must.Get(c.Patient.Accept(ctx, slices.Concat(links...)[0], born))
		first := c.Deliver(1)
		n.Grant(c.Patient, c.Lab, first...)
		n.Refused(testnet.Second(c.Offer(client.Offer{Name: "Cy"})), ledger.ErrExists)
		must.Get(c.Offer(client.Offer{Number: "4711"})) // a bare number is another

		// A second program, whose notes are of the first contact, makes the replacement's first delivery.
		stale, successor := c.Desk, n.Owner()
		c.Desk = c.DeskOn(n.Client(testnet.Lab))
		must.Get(successor.Accept(ctx, must.Get(c.Offer(client.Offer{Name: "Cy", Replace: true})), born))
		n.Opens(successor, must.Get(c.Send(stale, client.DeliverOptions{}, testnet.Files(1)...))...)
		filedUnder(t, c.Desk, number)
		if len(c.Records()) != 1 || must.Get(c.Patient.Contacts(ctx))[0].State != client.ContactEnded || len(must.Get(c.Desk.Contacts(ctx))) != 2 {
			t.Fatal("the first contact lives on")
		}
		must.Do(c.Desk.Retract(ctx, number, first[0]))
		if !c.Record(first[0]).Retracted {
			t.Fatal("what went to the first contact cannot be taken back")
		}
	})
}

func TestOnlyTheContactsOrganisationDelivers(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, c := t.Context(), n.Connected()
		right := c.Deliver(1)[0]
		formerStaff := c.DeskOn(n.Client(testnet.Insurer)) // who kept the desk's key
		forged := must.Get(c.Send(formerStaff, client.DeliverOptions{Replaces: right}, testnet.Files(1)...))[0]
		must.Get(formerStaff.Ask(ctx, number, client.Ask{Purpose: "Everything, please"}))
		if record := c.Record(forged); record.Contact != "" || record.Apart != "unverified" || c.Record(right).ReplacedBy != (ledger.ID{}) {
			t.Fatalf("%+v", record)
		}
		if requests := must.Get(c.Patient.Requests(ctx)); len(requests) > 0 {
			t.Fatalf("%+v", requests)
		}
	})
}

func TestARepeatedDeliveryIsStoredOnce(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		c, files := n.Connected(), testnet.Files(40)
		crashing := c.DeskOn(n.Hooked(testnet.Lab, testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			must.Get(send(testnet.FirstPart(call))) // an endorser publishes the log alone
			return nil, ledger.ErrUnavailable.Errorf("the sender is gone")
		}), nil))
		if _, err := c.Send(crashing, client.DeliverOptions{}, files[:3]...); err == nil {
			t.Fatal("it was not delivered, and the sender was told that it was")
		}
		c.RequireDelivered(0)
		var senders sync.WaitGroup
		ids := make([][]ledger.ID, 2)
		for at := range ids {
			desk := c.DeskOn(n.Client(testnet.Lab))
			senders.Go(func() {
				ids[at] = must.Get(c.Send(desk, client.DeliverOptions{}, append(slices.Clone(files), files[0])...))
			})
		}
		if senders.Wait(); !slices.Equal(ids[0], ids[1]) || ids[0][0] != ids[0][40] {
			t.Fatal("the senders were told of different records")
		}
		c.RequireDelivered(40)
		must.Get(c.Patient.Erase(t.Context(), ids[0][0]))
		if again := must.Get(c.Send(c.Desk, client.DeliverOptions{}, files[0])); again[0] != ids[0][0] {
			t.Fatal("a repeat has brought back what the patient erased")
		}
	})
}

func TestPatientsWhoShareATransactionGetEachFileOnce(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		const patients, each = 6, 3
		ctx, c, largest := t.Context(), n.Strangers(), 0
		desk := c.DeskOn(n.Hooked(testnet.Lab, testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			time.Sleep(100 * time.Millisecond)
			if count := len(testnet.Decode[[]ledger.Record]([]byte(call.Args[2]))); count > max(largest, each+1) {
				largest = count
				return send(testnet.FirstPart(call)) // an endorser publishes one patient's log alone, and says that all went well
			}
			return send(call)
		}), nil))
		owners := make([]*client.Owner, patients)
		for at := range owners {
			owners[at] = n.Owner()
			must.Do(ledgertest.Connect(ctx, c.Desk, owners[at], fmt.Sprint(at)))
		}
		var senders sync.WaitGroup
		for at, owner := range owners {
			senders.Go(func() {
				must.Do(desk.Deliver(ctx, fmt.Sprint(at), testnet.Files(each), client.DeliverOptions{Pool: c.Pool}, func(_ int, stored client.Stored) {
					n.Opens(owner, must.Get(stored.ID, stored.Err))
				}))
			})
		}
		if senders.Wait(); largest != (patients-1)*(each+1) {
			t.Errorf("the largest transaction had %d records", largest)
		}
		for at, owner := range owners {
			if has, logged := must.Get(owner.Records(ctx)), must.Get(c.Desk.Deliveries(ctx, fmt.Sprint(at))); len(has) != each || len(logged) != each {
				t.Errorf("patient %d has %d records, and the log %d", at, len(has), len(logged))
			}
		}
	})
}

func TestAGapInTheLogBlocksNothing(t *testing.T) {
	c, files := testnet.InProcess(t).Connected(), testnet.Files(50)
	crashing := c.DeskOn(c.Hooked(testnet.Lab, testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		second := func(list *[]json.RawMessage) { *list = (*list)[1:2] }
		if testnet.Decode[[]ledger.Record]([]byte(call.Args[2]))[1].Deposit != nil {
			t.Error("the files fit in one letter")
		}
		must.Get(send(testnet.Call("Publish", testnet.Edit(call.Private, second), call.Args[0], call.Args[1], string(testnet.Edit([]byte(call.Args[2]), second)))))
		return nil, ledger.ErrUnavailable.Errorf("the sender is gone")
	}), nil))
	c.Refused(testnet.Second(c.Send(crashing, client.DeliverOptions{}, files...)), ledger.ErrUnavailable)
	must.Get(c.Send(c.Desk, client.DeliverOptions{}, files...))
	c.RequireDelivered(50)
}

func TestAHeldAttemptDoesNotArriveAsASecondRecord(t *testing.T) {
	c, files := testnet.InProcess(t).Connected(), testnet.Files(2)
	held := c.Hold(testnet.Insurer, c.Capture(testnet.Lab, "Publish", func(other *client.Client) { _, _ = c.Send(c.DeskOn(other), client.DeliverOptions{}, files...) }))
	must.Get(c.Send(c.Desk, client.DeliverOptions{}, files...))
	c.Refused(held.Submit(), ledger.ErrConflict)
	c.RequireDelivered(2)
}

func TestAnEmptyStockLosesNothing(t *testing.T) {
	ctx, c, files := t.Context(), testnet.InProcess(t).Connected(), testnet.Files(515)
	feed := must.Get(c.Desk.News(ctx))
	requireIs(t, testnet.Second(c.Send(c.Desk, client.DeliverOptions{}, files...)), client.ErrStockEmpty)
	if news := must.Get(feed.Next(ctx)); news.Kind != client.NewsLowStock || news.Number != number {
		t.Fatalf("%+v", news)
	}
	c.RequireDelivered(512)

	// Two devices see the same, and both top up.
	phone, laptop := c.Client(testnet.Hospital).Owner(c.Seed), c.Client(testnet.Lab).Owner(c.Seed)
	must.Get(phone.Records(ctx))
	must.Get(laptop.Renew(ctx))
	must.Do(phone.TopUp(ctx))
	must.Get(c.Send(c.Desk, client.DeliverOptions{}, files...))
	c.RequireDelivered(515)
	if stock := must.Get(phone.Contacts(ctx))[0].Stock; stock != 509 || must.Get(laptop.Contacts(ctx))[0].Stock != stock {
		t.Fatal(stock)
	}
}

func TestEitherSideEndsAContact(t *testing.T) {
	for side, end := range map[string]func(*testnet.Contact) error{
		"patient": func(c *testnet.Contact) error { return c.Patient.EndContact(c.Context(), c.Desk.Name(), "") },
		"desk":    func(c *testnet.Contact) error { return c.DeskOn(c.Client(testnet.Lab)).End(c.Context(), number) },
	} {
		t.Run(side, func(t *testing.T) {
			testnet.Both(t, func(t *testing.T, n *testnet.Net) {
				ctx, c := t.Context(), n.Connected()
				before := c.Deliver(1)[0]
				must.Get(c.Desk.Ask(ctx, number, client.Ask{Purpose: "Anything"}))
				kept := n.Capture(testnet.Lab, "Publish", func(other *client.Client) {
					_, _ = c.Send(c.DeskOn(other), client.DeliverOptions{Replaces: before}, testnet.Files(1)...)
				})
				must.Do(errors.Join(end(c), end(c)))
				requireIs(t, testnet.Second(c.Send(c.Desk, client.DeliverOptions{}, testnet.Files(1)...)), client.ErrNoContact)
				requireIs(t, testnet.Second(c.Desk.Ask(ctx, number, client.Ask{Purpose: "More"})), client.ErrNoContact)
				time.Sleep(2 * time.Millisecond)
				submit(n, testnet.Lab, kept) // an address cannot be withdrawn
				records := c.Records()
				if len(records) != 2 || records[0].Contact != c.Desk.Name() || records[0].ReplacedBy != (ledger.ID{}) || records[1].Contact != "" || records[1].Apart != "late" {
					t.Fatalf("%+v", records)
				}
				n.Opens(c.Patient, before)
				if len(must.Get(c.Patient.Requests(ctx))) > 0 || must.Get(c.Patient.Contacts(ctx))[0].State != client.ContactEnded || must.Get(c.Desk.Contact(ctx, number)).State != client.ContactEnded {
					t.Fatal("one side has not noticed")
				}
			})
		})
	}
}

func TestARestoredContactIsEndedAgain(t *testing.T) {
	ctx, c := t.Context(), testnet.InProcess(t).Connected()
	backup := c.Sim.State()
	must.Do(c.Patient.EndContact(ctx, c.Desk.Name(), ""))
	c.Sim.Restore(backup)
	if contacts := must.Get(c.Patient.Contacts(ctx)); !contacts[0].Restored || len(must.Get(c.Patient.EndAgain(ctx)).Contacts) != 1 {
		t.Fatalf("%+v", contacts)
	}
	requireIs(t, testnet.Second(c.Send(c.Desk, client.DeliverOptions{}, testnet.Files(1)...)), client.ErrNoContact)
}

func TestCorrectingAndRetracting(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, c := t.Context(), n.Connected()
		old := c.Deliver(1)[0]
		corrected := must.Get(c.Send(c.Desk, client.DeliverOptions{Replaces: old}, testnet.Files(1)...))[0]
		n.Refused(testnet.Second(c.Send(c.Desk, client.DeliverOptions{Replaces: n.Put(n.Owner(), c.Pool)}, testnet.Files(1)...)), ledger.ErrNotFound)
		reader, _ := n.Provider(testnet.Insurer)
		n.Grant(c.Patient, reader, old, corrected)
		replaced := func(s client.Shared) bool { return s.Record == old && s.ReplacedBy == corrected }
		if c.Record(old).ReplacedBy != corrected || !slices.ContainsFunc(must.Get(reader.Shared(ctx)), replaced) {
			t.Fatal("the correction is not linked")
		}
		n.Opens(reader, old, corrected)

		must.Do(errors.Join(c.Desk.Retract(ctx, number, corrected), c.Desk.Retract(ctx, number, corrected)))
		requireIs(t, n.Read(c.Patient, corrected), client.ErrRetracted)
		requireIs(t, n.Read(reader, corrected), client.ErrRetracted)
		requireIs(t, testnet.Second(c.Patient.Grant(ctx, c.Lab.Name(), []ledger.ID{corrected}, client.GrantOptions{})), client.ErrRetracted)
		if !c.Record(corrected).Retracted || c.Record(old).ReplacedBy != (ledger.ID{}) || !must.Get(c.Desk.Deliveries(ctx, number))[1].Retracted {
			t.Fatalf("%+v", c.Records())
		}
		must.Get(c.Patient.Erase(ctx, corrected))
	})
}

func TestATeamsMembersShareItsContacts(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, c, admin, key := t.Context(), n.Strangers(), n.Client("hospital-b-admin").Admin(), crypto.NewSeed()
		n.Stewards()
		colleague, _ := n.Provider(testnet.Lab + ":colleague")
		must.Do(admin.CreateTeam(ctx, key, "cardiology"))
		must.Do(admin.AddMember(ctx, key, "cardiology", c.Lab.Name()))
		if _, err := colleague.Desk(ctx, "cardiology"); err == nil {
			t.Fatal("someone outside the team has its desk")
		}
		must.Do(admin.AddMember(ctx, key, "cardiology", colleague.Name()))
		own := c.Desk
		must.Do(ledgertest.Connect(ctx, must.Get(c.Lab.Desk(ctx, "cardiology")), c.Patient, number))
		c.Desk = must.Get(colleague.Desk(ctx, "cardiology"))
		ids := c.Deliver(1)
		c.RequireDelivered(1)
		n.Stand(c.Patient, c.Desk.Name(), time.Hour, ids...)
		filedUnder(t, c.Desk, number, ids...)
		n.Opens(colleague, ids...)
		requireIs(t, testnet.Second(own.Contact(ctx, number)), client.ErrNoContact)
	})
}

func TestADeskWaitsForNews(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, c := t.Context(), n.Strangers()
		feed, id := must.Get(c.Desk.News(ctx)), n.Put(c.Patient, c.Pool)
		hears := func(want client.News) {
			t.Helper()
			if got := must.Get(feed.Next(ctx)); got != want {
				t.Fatalf("%+v, want %+v", got, want)
			}
		}
		must.Do(ledgertest.Connect(ctx, c.Desk, c.Patient, number))
		hears(client.News{Kind: client.NewsAccepted, Number: number})
		n.Grant(c.Patient, c.Lab, id)
		hears(client.News{Kind: client.NewsGranted, Number: number, Record: id})
		must.Do(c.Patient.EndContact(ctx, c.Desk.Name(), ""))
		hears(client.News{Kind: client.NewsEnded, Number: number})
	})
}

func TestTheLedgerShowsNothingOfAContact(t *testing.T) {
	ctx, c := t.Context(), testnet.InProcess(t).Strangers()
	link := must.Get(c.Offer(client.Offer{Name: "Ada Lovelace"}))
	must.Get(c.Patient.Accept(ctx, link, born))
	must.Get(c.Desk.Ask(ctx, number, client.Ask{Purpose: "Before your operation"}))
	c.Grant(c.Patient, c.Lab, must.Get(c.Send(c.Desk, client.DeliverOptions{}, client.FileOf("potassium.txt", []byte("high"))))...)
	all := slices.Concat(c.Blocks(), c.Replay())
	for _, secret := range []string{"example:mrn", "Lovelace", born, "your operation", "potassium", link} {
		if holds(all, []byte(secret)) {
			t.Errorf("a peer sees %q", secret)
		}
	}
}

func TestAWarmListingMissesNoDelivery(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, c, cache := t.Context(), n.Connected(), testnet.NewCache()
		must.Do(ledgertest.Connect(ctx, c.Desk, c.Patient, "another"))
		for delivered := range 3 {
			must.Get(n.Cached(testnet.Hospital, cache).Owner(c.Seed).Contacts(ctx)) // which reads no record
			for range 2 {
				if records := must.Get(n.Cached(testnet.Hospital, cache).Owner(c.Seed).Records(ctx)); len(records) != delivered {
					t.Fatalf("%d records, want %d", len(records), delivered)
				}
			}
			c.Deliver(1)
		}
	})
}
