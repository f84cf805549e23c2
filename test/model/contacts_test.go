package model

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// TestContactsModel has one hospital's senders deliver the same files at once, and crash, while the patient visits
// and may end the contact. In three schedules of four the insurer's peer lies to both, and the insurer is a dishonest
// provider: it has a contact of its own under the same number, and the key of the hospital's desk, as a former employee could.
func TestContactsModel(t *testing.T) { runSchedules(t, testnet.Repeat(8, 60), runContacts) }

type contactModel struct {
	*model
	*testnet.Contact
	theirs                *client.Desk
	confirmed             map[string]ledger.ID // what an honest sender was told, by the file's name
	forged                []client.File
	retracting, retracted map[ledger.ID]bool
	ending                bool
}

func runContacts(t *testing.T, seed uint64) {
	ctx, base, dice := t.Context(), newModel(t, seed), rand.New(rand.NewPCG(seed, 0))
	base.laggard = false
	m := &contactModel{model: base, confirmed: map[string]ledger.ID{}, retracting: map[ledger.ID]bool{}, retracted: map[ledger.ID]bool{}}
	m.Contact = &testnet.Contact{Net: base.Net, Pool: base.pool, Seed: base.seed, Patient: base.Client(testnet.Hospital).Owner(base.seed)}
	m.Lab, m.DeskSeed = base.Provider(testnet.Hospital) // whose processes meet the liar
	m.provider, _ = base.Provider(testnet.Insurer)
	m.Desk, m.theirs = must.Get(m.Lab.Desk(ctx, "")), must.Get(m.provider.Desk(ctx, ""))
	must.Do(errors.Join(ledgertest.Connect(ctx, m.Desk, m.Patient, testnet.Number), ledgertest.Connect(ctx, m.theirs, m.Patient, testnet.Number)))
	m.files = testnet.Files(6)
	m.stored = must.Get(m.Send(m.Desk, client.DeliverOptions{}, m.files[0]))
	m.confirmed[m.files[0].Name] = m.stored[0]
	m.remember()
	m.race(seed, dice, 10, 3*time.Second, 12, m.act)
	time.Sleep(time.Minute)
	for _, held := range m.held {
		_ = base.Sim.Commit(held) // the checks that follow look for the harm
	}
	m.checkDeliveries()
	m.checkIndexes()
	must.Get(base.Client(testnet.Lab).Link(ctx, m.pool))
	base.AuditPasses()
}

func (m *contactModel) act(operation int, dice *rand.Rand) (err error) {
	c, ctx, crashed := m.process(testnet.Hospital, dice)
	id, owner := m.pick(dice), c.Owner(m.seed)
	desk, err := c.Provider(m.DeskSeed).Desk(ctx, "")
	switch {
	case err != nil:
	case operation < 5:
		files := m.files[dice.IntN(3):][:1+dice.IntN(4)]
		var first error
		err = desk.Deliver(ctx, testnet.Number, files, client.DeliverOptions{Pool: m.pool}, func(at int, stored client.Stored) {
			if first = errors.Join(first, stored.Err); stored.Err == nil {
				m.note(func() { m.confirmed[files[at].Name] = stored.ID })
			}
		})
		err = errors.Join(err, first)
	case operation == 5:
		m.note(func() { m.retracting[id] = true })
		if err = desk.Retract(ctx, testnet.Number, id); err == nil {
			m.note(func() { m.retracted[id] = true })
		}
	case operation == 6:
		_, err = owner.Renew(ctx)
	case operation == 7 && dice.IntN(2) == 0:
		m.note(func() { m.ending = true })
		err = owner.EndContact(ctx, m.Desk.Name(), "")
	case operation == 7:
		_, err = m.model.Client(testnet.KeeperA).Keeper().Rotate(m.model.Context(), m.pool)
	case m.dishonest:
		m.cheat(operation, id)
	}
	if crashed() || errors.Is(err, client.ErrNoContact) {
		return nil
	}
	return err
}

// cheat tries to put a record into the hospital's part of the chart, to replace one there, and to file one under the patient's number.
func (m *contactModel) cheat(operation int, id ledger.ID) {
	n, file := m.model.Net, testnet.Files(1)[0]
	m.note(func() { m.forged = append(m.forged, file) })
	switch operation {
	case 8, 9:
		_, _ = m.Send(m.DeskOn(n.Client(testnet.Insurer)), client.DeliverOptions{Replaces: id}, file)
	case 10:
		_, _ = m.Send(m.theirs, client.DeliverOptions{}, file)
		_ = m.theirs.Retract(n.Context(), testnet.Number, id)
	default:
		stranger := n.Client(testnet.Insurer).Owner(crypto.NewSeed())
		if own, err := stranger.Put(n.Context(), file, client.PutOptions{Pool: m.pool}); err == nil {
			_, _ = stranger.Grant(n.Context(), m.Desk.Name(), []ledger.ID{own}, client.GrantOptions{Label: testnet.Number})
		}
	}
}

func (m *contactModel) checkDeliveries() {
	n, records, live := m.model.Net, m.Records(), map[string]bool{}
	for name, id := range m.confirmed {
		if record := m.Record(id); record.Name != name || (record.Contact != m.Desk.Name() && (!m.ending || record.Apart != "late")) {
			n.Fatalf("the sender was told that %s had arrived: %+v", name, record)
		}
	}
	for _, record := range records {
		isForged := slices.ContainsFunc(m.forged, func(f client.File) bool { return f.Name == record.Name })
		told, tried := m.retracted[record.ID], m.retracting[record.ID]
		switch {
		case isForged && record.Contact == m.Desk.Name(), record.ReplacedBy != ledger.ID{}:
			n.Fatalf("the insurer has changed the hospital's chart: %+v", record)
		case (record.Retracted && !tried) || (told && !record.Retracted):
			n.Fatalf("its sender was told %t: %+v", told, record)
		case record.Retracted:
		case live[record.Name]:
			n.Fatalf("%s has arrived twice", record.Name)
		default:
			live[record.Name] = true
			n.Opens(m.Patient, record.ID)
		}
	}
	if filed := must.Get(m.Desk.Shared(n.Context(), testnet.Number)); len(filed) > 0 {
		n.Fatalf("the patient has shared nothing: %+v", filed)
	}
	sides := []client.ContactState{must.Get(m.Patient.Contacts(n.Context()))[0].State, must.Get(m.Desk.Contact(n.Context(), testnet.Number)).State}
	if sides[0] != sides[1] || (sides[0] != client.ContactConnected && !m.ending) {
		n.Fatal(sides)
	}
}
