package model

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// TestTicketsModel races a link's and a recovery's holder with the owner's refusals, endings and agent, any of which may crash. In three
// schedules of four the insurer's peer lies to the owner, and the holder has the insurer's help to hold its calls back and replay them.
// Nothing may open too early, too late or unseen, and what the owner is told at the end must be what a claim gets.
func TestTicketsModel(t *testing.T) { runSchedules(t, testnet.Repeat(4, 40), runTickets) }

const recoveryWait = 5 * time.Second

type ticketModel struct {
	*model
	link, recovery client.IssuedTicket
	opened         map[ledger.ID]int // by ticket
	claimsAtEnd    int               // of the link, when the owner was told that it had ended; or -1
	replays        []client.Call
}

func runTickets(t *testing.T, seed uint64) {
	base, dice := newModel(t, seed), rand.New(rand.NewPCG(seed, 0))
	base.laggard = false
	base.Stewards()
	m, owner := &ticketModel{model: base, opened: map[ledger.ID]int{}, claimsAtEnd: -1}, base.Client(testnet.Hospital).Owner(base.seed)
	m.stored = m.PutMany(owner, m.pool, 1)
	m.link = m.Ticket(owner, client.TicketTerms{Kind: client.LinkTicket}, m.stored...)
	m.recovery = m.Ticket(owner, client.TicketTerms{Kind: client.RecoveryTicket, Wait: ledger.Duration(recoveryWait)})
	m.remember()
	m.race(seed, dice, 16, 20*time.Second, 10, m.act)
	for _, held := range m.held {
		_ = m.Sim.Commit(held) // the checks that follow look for the harm
	}
	for _, call := range m.replays {
		_, _ = m.Config(testnet.Insurer).Ledger.Submit(t.Context(), call)
	}
	m.checkLink()
	m.checkRecovery()
}

func (m *ticketModel) act(operation int, dice *rand.Rand) (err error) {
	c, ctx, crashed := m.process(testnet.Hospital, dice)
	switch owner := c.Owner(m.seed); operation {
	case 0:
		_, err = owner.EndRule(ctx, m.link.ID.String(), func() {
			claims := m.claimsOfLink()
			m.note(func() { m.claimsAtEnd = claims })
		})
	case 1, 2:
		if err = owner.RefuseRecovery(ctx, m.recovery.ID.String()); ledger.CodeOf(err) == ledger.ErrNotFound {
			err = nil
		}
	case 3:
		_, err = owner.Renew(ctx)
	case 4, 5:
		m.open(m.link, m.stored[0], dice)
	default:
		_, _ = must.Get(m.holder(dice).Holder(m.recovery.Secret)).AskRecovery(m.Context(), true)
		time.Sleep(time.Duration(dice.Int64N(int64(2 * recoveryWait))))
		m.open(m.recovery, m.recovery.ID, dice)
	}
	if crashed() {
		return nil
	}
	return err
}

// holder returns a client that, if it is dishonest, keeps its calls and holds some of them back.
func (m *ticketModel) holder(dice *rand.Rand) *client.Client {
	holdsBack := dice.IntN(3) == 0
	return m.Hooked(testnet.Insurer, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if m.dishonest {
			held, err := testnet.Gateway(m.Config(testnet.Insurer)).Hold(m.Context(), call)
			if m.note(func() { m.replays = append(m.replays, call) }); err == nil && holdsBack {
				m.note(func() { m.held = append(m.held, held) })
				return nil, ledger.ErrForbidden
			}
		}
		return send(call)
	}, nil)
}

func (m *ticketModel) open(ticket client.IssuedTicket, id ledger.ID, dice *rand.Rand) {
	if _, err := (testnet.Holding{Client: m.holder(dice), Secret: ticket.Secret}).Open(m.Context(), id); err == nil {
		m.note(func() { m.opened[ticket.ID]++ })
	}
}

func (m *ticketModel) claimsOfLink() int {
	history := must.Get(m.Client(testnet.Lab).Owner(m.seed).History(m.Context(), m.stored[0]))
	return len(slices.DeleteFunc(history, func(e client.Event) bool { return e.Kind != wire.Claim }))
}

func (m *ticketModel) checkLink() {
	claims := m.claimsOfLink()
	if claims < m.opened[m.link.ID] || (m.claimsAtEnd >= 0 && claims != m.claimsAtEnd) {
		m.Fatalf("it opened %d times, with %d claims in the history, of which %d came before its end", m.opened[m.link.ID], claims, m.claimsAtEnd)
	}
	err := m.Read(m.Holding(testnet.Lab, m.link), m.stored[0])
	if isListed := len(must.Get(m.Client(testnet.Lab).Owner(m.seed).Tickets(m.Context()))) == 2; isListed != (err == nil) || (isListed && m.claimsAtEnd >= 0) {
		m.Fatalf("that the owner sees it is %t, and a claim gets: %v", isListed, err)
	}
}

func (m *ticketModel) checkRecovery() {
	tickets := must.Get(m.Client(testnet.Lab).Owner(m.seed).Tickets(m.Context()))
	seen := tickets[len(tickets)-1]
	if len(seen.Uses) < m.opened[m.recovery.ID] {
		m.Fatalf("it opened %d times, and the owner sees %+v", m.opened[m.recovery.ID], seen)
	}
	if request := seen.Request; request != nil && len(seen.Uses) > 0 && seen.Uses[0].Time.After(request.Asked) && seen.Uses[0].Time.Sub(request.Asked) < recoveryWait {
		m.Fatalf("it opened within the wait: %+v, %+v", request, seen.Uses[0])
	}
	_, err := m.Holding(testnet.Lab, m.recovery).Open(m.Context(), m.recovery.ID)
	if isOpen := seen.Request != nil && seen.Request.Stage == wire.Claimable; isOpen != (err == nil) {
		m.Fatalf("the owner is told %+v, and a claim gets: %v", seen.Request, err)
	}
}
