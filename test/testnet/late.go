package testnet

import (
	"errors"
	"reflect"
	"time"

	gateway "github.com/hyperledger/fabric-gateway/pkg/client"
	peerpb "github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// A Late is a transaction that was endorsed, and held back.
type Late struct {
	Submit func() error
	Held   fabricsim.Held // in process
}

// Hold has a call endorsed, and does not submit it.
func (n *Net) Hold(profile string, call client.Call) Late {
	if n.Sim != nil {
		held := must.Get(Gateway(n.Config(profile)).Hold(n.Context(), call))
		return Late{func() error { return n.Sim.Commit(held) }, held}
	}
	options := []gateway.ProposalOption{gateway.WithArguments(call.Args...), gateway.WithTransient(map[string][]byte{wire.Private: call.Private})}
	transaction := must.Get(must.Get(n.channel(profile).GetContract("maskledger").NewProposal(call.Function, options...)).Endorse())
	return Late{Submit: func() error {
		switch code := must.Get(must.Get(transaction.Submit()).Status()).Code; code {
		case peerpb.TxValidationCode_VALID:
			return nil
		case peerpb.TxValidationCode_MVCC_READ_CONFLICT:
			return ledger.ErrConflict
		default:
			return errors.New(code.String())
		}
	}}
}

// Capture returns the call of a function that some work makes. Neither that nor any later call is sent.
func (n *Net) Capture(profile, function string, work func(*client.Client)) client.Call {
	var captured client.Call
	work(n.Hooked(profile, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if call.Function == function && captured.Function == "" {
			captured = call
		}
		if captured.Function != "" {
			return nil, ledger.ErrUnavailable.Errorf("held back by the test")
		}
		return send(call)
	}, nil))
	if captured.Function == "" {
		n.Fatalf("the work made no call of %s", function)
	}
	return captured
}

// AddBlocks commits empty transactions until the chain has grown by so many blocks. Each takes 100 ms, as on the test network.
func (n *Net) AddBlocks(count int) {
	if n.Sim != nil {
		for range count {
			n.Sim.AddEmptyBlocks(1)
			time.Sleep(100 * time.Millisecond)
		}
		return
	}
	filler := n.channel(Insurer).GetContract("maskledger")
	for end := n.Height() + uint64(count); n.Height() < end; {
		for range 10 {
			must.Get(filler.SubmitTransaction("GetKeepers"))
		}
	}
}

// A Heist is one held-back call of each function that writes, and the records of a patient that they could harm.
type Heist struct {
	Calls   map[string]Late // by function
	Patient *client.Owner
	Records []ledger.ID
	Pools   []string
	Keeper  *Steward // an honest one, which is stopped

	n      *Net
	seed   crypto.Seed
	calls  map[string][]client.Call // by profile
	thief  crypto.Seed
	reader *client.Provider
}

// NewHeist prepares so that each call would commit if it came first. DropClaims has work only if it waits for a claim to lapse.
func (n *Net) NewHeist(waitForLapse bool) *Heist {
	h := &Heist{n: n, Calls: map[string]Late{}, seed: crypto.NewSeed(), calls: map[string][]client.Call{}}
	h.Patient = n.Client(Hospital).Owner(h.seed)
	stewards := n.Stewards()
	for _, steward := range stewards {
		steward.Stop()
	}
	h.Keeper = stewards[0]
	h.reader, h.thief = n.Provider(Insurer)
	h.prepareTickets()
	claimed := h.prepareConsent()
	h.prepareRotations()
	h.prepareAdministration()
	h.prepareStorage()
	if waitForLapse {
		time.Sleep(time.Until(claimed.Add(wire.ClaimLife + time.Second)))
	}
	for profile, calls := range h.calls {
		for _, call := range calls {
			if call.Function != "DropClaims" || waitForLapse {
				h.Calls[call.Function] = n.Hold(profile, call)
			}
		}
	}
	return h
}

func (h *Heist) add(profile string, calls ...client.Call) {
	h.calls[profile] = append(h.calls[profile], calls...)
}

func (h *Heist) capture(profile, function string, work func(*client.Client)) {
	h.add(profile, h.n.Capture(profile, function, work))
}

// pool returns a new pool with one of the patient's records.
func (h *Heist) pool() (string, ledger.ID) {
	pool := h.n.Pool(4, ledger.Schedule{})
	id := h.n.Put(h.Patient, pool)
	h.Pools, h.Records = append(h.Pools, pool), append(h.Records, id)
	return pool, id
}

func (h *Heist) prepareConsent() (claimed time.Time) {
	n, ctx := h.n, h.n.Context()
	pool, asked := h.pool()
	ids := n.PutMany(h.Patient, pool, 3)
	h.Records = append(h.Records, ids...)
	n.Stand(h.Patient, h.reader.Name(), time.Hour, ids[0])
	claim := func(c *client.Client) { _, _ = c.Provider(h.thief).Open(ctx, ids[0]) }
	must.Get(n.Config(Insurer).Ledger.Submit(ctx, n.Capture(Insurer, "Claim", claim)))
	queued := Decode[[]wire.Queued](n.Query("GetClaims", ""))[0]
	h.add("insurer-keeper", Call("Answer", []byte{1}, queued.ID), Call("DropClaims", nil, `["`+queued.ID.String()+`"]`))
	n.Grant(h.Patient, h.reader, ids[1])
	must.Do(h.reader.Request(ctx, ids[2], "Claim 4711"))
	h.capture(Insurer, "Request", func(c *client.Client) { _ = c.Provider(h.thief).Request(ctx, asked, "Claim 4711") })
	h.capture(Insurer, "Withdraw", func(c *client.Client) { _ = c.Provider(h.thief).Withdraw(ctx, ids[2]) })
	h.capture(Insurer, "ReportRead", func(c *client.Client) { _ = n.Read(c.Provider(h.thief), ids[1]) })
	h.capture(Insurer, "Consent", func(c *client.Client) { _, _ = c.Owner(h.seed).Revoke(ctx, ids[1], h.reader.Name()) })

	h.capture(Insurer, "Claim", claim)
	h.capture(Insurer, "Release", func(c *client.Client) { _, _ = c.Provider(h.thief).Release(ctx, "", ids[:1]) })
	return queued.Time
}

func (h *Heist) prepareTickets() {
	n, ctx := h.n, h.n.Context()
	_, id := h.pool()
	link := n.Ticket(h.Patient, client.TicketTerms{Kind: client.LinkTicket}, id)
	h.capture(Insurer, "ClaimTicket", func(c *client.Client) { _, _ = Holding{c, link.Secret, ""}.Open(ctx, id) })
	for _, function := range []string{"AskRecovery", "StartWait"} {
		recovery := n.Ticket(h.Patient, client.TicketTerms{Kind: client.RecoveryTicket})
		call := n.Capture(Insurer, function, func(c *client.Client) { _, _ = must.Get(c.Holder(recovery.Secret)).AskRecovery(ctx, false) })
		if function == "StartWait" {
			call.Private = Edit(call.Private, func(start *wire.WaitStart) { start.From = time.Now().Add(wire.ClaimSkew / 2) })
		}
		h.add(Insurer, call)
	}
	for _, call := range h.calls[Insurer] { // now, since what a holder signs is good only for a moment
		h.Calls[call.Function] = n.Hold(Insurer, call)
	}
	delete(h.calls, Insurer)
}

func (h *Heist) prepareRotations() {
	n, ctx := h.n, h.n.Context()
	var pool string
	var id ledger.ID
	for _, function := range []string{"BeginRotation", "PrepareShards", "PrepareKeys", "FinishRotation", "Sweep", "CommitRotation"} {
		pool, id = h.pool()
		h.capture("insurer-keeper", function, func(c *client.Client) { _, _ = c.Keeper().Rotate(ctx, pool) })
		if function == "PrepareShards" {
			h.add("insurer-keeper", Call("AbortRotation", nil, pool, Decode[ledger.Pool](n.Query("GetPool", pool)).Revision))
		}
	}
	n.Grant(h.Patient, h.reader, id)
	h.capture(Insurer, "CommitRevocation", func(c *client.Client) { _, _ = c.Owner(h.seed).RevokeNow(ctx, id, h.reader.Name()) })
}

func (h *Heist) prepareAdministration() {
	const admin = "insurer-admin"
	n, ctx := h.n, h.n.Context()
	for _, team := range []string{"joined", "empty"} {
		must.Do(n.Client(admin).Admin().CreateTeam(ctx, h.thief, team))
	}
	must.Do(n.Client(admin).Admin().AddMember(ctx, h.thief, "joined", h.reader.Name()))
	must.Do(n.Client(admin).Admin().AddKeeper(ctx, "spare"))
	h.capture(admin, "CreateTeam", func(c *client.Client) { _ = c.Admin().CreateTeam(ctx, h.thief, "new") })
	h.capture(admin, "AddMember", func(c *client.Client) { _ = c.Admin().AddMember(ctx, h.thief, "empty", h.reader.Name()) })
	h.capture("insurer-keeper", "RegisterSteward", func(c *client.Client) { _ = c.Keeper().ReplaceSteward(ctx, crypto.NewSeed()) })
	h.capture(Insurer, "RegisterProvider", func(c *client.Client) { _ = c.Provider(crypto.NewSeed()).ReplaceKey(ctx) })
	h.add(admin, Call("RemoveMember", nil, "InsurerMSP/joined", h.reader.Name()), Call("AddKeeper", nil, "another"), Call("RemoveKeeper", nil, "spare"),
		Call("TunePool", nil, h.Pools[0], `{"stall":"6s"}`), Call("CreatePool", nil, `{"name":"late","shards":1,"min_width":48,"schedule":{"stall":"5s"}}`))
	h.add(admin, Call("RemoveProvider", nil, h.reader.Name()), Call("SetLogPeriod", nil, 1))
	h.add(Insurer, Call("AskWay", nil), Call("Tick", nil, Decode[wire.Tick](n.Query("GetTick")).Serial))
}

func (h *Heist) prepareStorage() {
	n, ctx, into := h.n, h.n.Context(), client.PutOptions{Pool: h.Pools[0]}
	own := n.Put(n.Client(Insurer).Owner(h.thief), into.Pool) // its key is in one page with the patient's
	h.capture(Insurer, "Erase", func(c *client.Client) { _, _ = c.Owner(h.thief).Erase(ctx, own) })
	both := n.PutMany(n.Client(Insurer).Owner(h.thief), into.Pool, 2)
	h.capture(Insurer, "EraseAll", func(c *client.Client) { c.Owner(h.thief).EraseAll(ctx, both, client.EraseOptions{}) })
	h.capture(Insurer, "Link", func(c *client.Client) { _, _ = c.Owner(h.thief).Put(ctx, Files(1)[0], into) })
	h.capture(Insurer, "Publish", func(c *client.Client) { _, _ = c.Owner(h.thief).Put(ctx, Files(1)[0], into) })
	h.capture(Insurer, "Reserve", func(c *client.Client) { _, _ = c.Owner(h.thief).Address(ctx) })
}

// RequireFoiled submits every call, and requires that none commits and that all of the patient's records work.
func (h *Heist) RequireFoiled() {
	n := h.n
	before := must.Get(h.Patient.Records(n.Context()))
	for function, late := range h.Calls {
		if err := late.Submit(); ledger.CodeOf(err) != ledger.ErrConflict {
			n.Errorf("a late %s: %v", function, err)
		}
	}
	if after := must.Get(h.Patient.Records(n.Context())); !reflect.DeepEqual(before, after) {
		n.Errorf("the patient's records were\n%+v\nand are\n%+v", before, after)
	}
	for _, pool := range h.Pools {
		n.Rotate(pool)
	}
	n.Opens(h.Patient, h.Records...)
	n.AuditPasses()
}
