package model

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// TestRulesModel races deliveries with the ends of rules, revocations and the patient's agent, any of which may crash. In three
// schedules of four the insurer's peer lies to them all, the sender holds deliveries back and grants what does not fit, and the
// grantee gives up grants and asks for others. At the end, what the owner is told of each record must be what a claim gets.
func TestRulesModel(t *testing.T) { runSchedules(t, testnet.Repeat(4, 40), runRules) }

type ruleModel struct {
	*model
	ruled             *testnet.Ruled
	rules             []client.Rule
	ended, mayHaveEnd map[ledger.ID]bool // rules that the owner was told have ended, and those that it tried to end
	revoked, mayBeOut map[ledger.ID]bool // the same of records
	withheld          []client.Call
}

func runRules(t *testing.T, seed uint64) {
	base, dice := newModel(t, seed), rand.New(rand.NewPCG(seed, 0))
	base.laggard = false
	m := &ruleModel{model: base, ended: map[ledger.ID]bool{}, mayHaveEnd: map[ledger.ID]bool{}, revoked: map[ledger.ID]bool{}, mayBeOut: map[ledger.ID]bool{}}
	r := base.Ruled()
	m.ruled, m.seed, m.pool, m.provider = r, r.Seed, r.Pool, r.Grantee
	m.stored = []ledger.ID{r.Arrive("lab"), r.Upload("lab"), r.Arrive("report")}
	m.rules = []client.Rule{r.Rule(48*time.Hour, "lab"), r.Rule(24*time.Hour, "lab", "imaging")}
	m.remember()
	m.race(seed, dice, 10, 4*time.Second, 12, m.act)
	time.Sleep(10 * time.Second)
	for _, held := range m.held {
		_ = m.Sim.Commit(held) // the checks that follow look for the harm
	}
	for _, call := range m.withheld {
		_, _ = m.Config(testnet.Lab).Ledger.Submit(t.Context(), call)
	}
	m.checkAccess(false)
	must.Get(m.Client(testnet.Lab).Owner(m.seed).Renew(t.Context()))
	m.checkAccess(true)
	m.checkIndexes()
}

func (m *ruleModel) act(operation int, dice *rand.Rand) (err error) {
	c, ctx, crashed := m.process(testnet.Hospital, dice)
	r, id, owner := m.ruled, m.pick(dice), c.Owner(m.seed)
	switch kind := []string{"lab", "imaging", "report"}[dice.IntN(3)]; {
	case operation < 3:
		c, _, crashed = m.process(testnet.Lab, dice)
		var ids []ledger.ID
		if ids, err = r.Send(r.DeskOn(c), client.DeliverOptions{}, testnet.OfKind(kind)); err == nil {
			m.note(func() { m.stored = append(m.stored, ids...) })
		}
	case operation < 5:
		rule := m.rules[dice.IntN(len(m.rules))].ID
		m.note(func() { m.mayHaveEnd[rule] = true })
		_, err = owner.EndRule(ctx, rule.String(), func() { m.note(func() { m.ended[rule] = true }) })
	case operation < 7:
		m.note(func() { m.mayBeOut[id] = true })
		if _, err = owner.Revoke(ctx, id, m.provider.Name()); err == nil {
			m.note(func() { m.revoked[id] = true })
		} else if ledger.CodeOf(err) == ledger.ErrNotGranted {
			err = nil
		}
	case operation < 9:
		_, err = owner.Renew(ctx)
	case m.dishonest:
		m.cheat(operation, id)
	}
	if crashed() {
		return nil
	}
	return err
}

func (m *ruleModel) cheat(operation int, id ledger.ID) {
	ctx, r := m.Context(), m.ruled
	switch operation {
	case 9:
		call, _ := r.Withhold("lab")
		m.note(func() { m.withheld = append(m.withheld, call) })
	case 10: // a record that is set apart, with the order of one that fits
		call := m.Capture(testnet.Insurer, "Publish", func(c *client.Client) { _, _ = r.Send(r.DeskOn(c), client.DeliverOptions{}, testnet.OfKind("lab")) })
		_, _ = m.Config(testnet.Lab).Ledger.Submit(ctx, call)
	default:
		m.note(func() { m.mayBeOut[id] = true })
		_, _ = m.provider.Release(ctx, "", []ledger.ID{id})
		_ = m.provider.Request(ctx, id, "Once more")
	}
}

// checkAccess holds claims against what the owner is told. After the agent's run it also holds both against the rules.
func (m *ruleModel) checkAccess(applied bool) {
	ctx, owner := m.Context(), m.Client(testnet.Lab).Owner(m.seed)
	running := must.Get(owner.Rules(ctx))
	for _, rule := range m.rules {
		runs := slices.ContainsFunc(running, func(r client.Rule) bool { return r.ID == rule.ID })
		if (runs && m.ended[rule.ID]) || (!runs && !m.mayHaveEnd[rule.ID]) {
			m.Fatalf("rule %s: running is %t", rule.ID.Short(), runs)
		}
	}
	for _, record := range must.Get(owner.Overview(ctx)).Records {
		_, err := m.provider.Open(ctx, record.ID)
		told := len(record.Readers) > 0
		fits := record.Apart == "" && slices.ContainsFunc(running, func(r client.Rule) bool { return slices.Contains(r.Kinds, record.About.Kind) })
		switch {
		case told != (err == nil):
			m.Fatalf("the owner is told %+v, and a claim gets: %v", record.Readers, err)
		case told && (m.revoked[record.ID] || m.ended[record.Readers[0].Rule]):
			m.Fatalf("it opens after its revocation, or its rule's end: %+v", record)
		case applied && told != fits && (told || !m.mayBeOut[record.ID]):
			m.Fatalf("fitting is %t: %+v", fits, record)
		}
	}
}
